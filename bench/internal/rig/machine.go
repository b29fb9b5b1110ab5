package rig

import (
	"fmt"
	"os"
	"runtime"
	"strconv"
	"strings"
	"time"
)

// procField returns a value from a file of "name: value" lines, as Linux has in /proc, or "".
func procField(path, name string) string {
	text, _ := os.ReadFile(path) // no file, no field
	for line := range strings.Lines(string(text)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == name {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

// Processor names this computer's model of processor, as far as the system tells.
func Processor() string {
	const info = "/proc/cpuinfo"
	if name := procField(info, "model name"); name != "" {
		return fmt.Sprintf("%s (family %s, model %s)", name, procField(info, "cpu family"), procField(info, "model"))
	}
	return strings.TrimSpace(runtime.GOARCH + " " + procField(info, "CPU part"))
}

// Cores lists the cores that this process may use. It is empty except on Linux.
func Cores() (cores []string) {
	for span := range strings.SplitSeq(procField("/proc/self/status", "Cpus_allowed_list"), ",") {
		var first, last int
		n, _ := fmt.Sscanf(span, "%d-%d", &first, &last) // a lone number has no end
		for core := first; n > 0 && core <= max(first, last); core++ {
			cores = append(cores, strconv.Itoa(core))
		}
	}
	return cores
}

// PeakMemory runs a program and returns the most bytes that it had resident, or 0
// except on Linux. It watches /proc, since getrusage would count our own memory too.
func (r *Rig) PeakMemory(args ...string) (int64, error) {
	cmd := r.Command(args...)
	if err := cmd.Start(); err != nil {
		return 0, err
	}
	ended := make(chan error, 1)
	go func() { ended <- cmd.Wait() }()
	status, peak := fmt.Sprintf("/proc/%d/status", cmd.Process.Pid), int64(0)
	for {
		select {
		case err := <-ended:
			return peak, err
		case <-time.After(time.Millisecond):
			kilobytes, _ := strconv.ParseInt(strings.TrimSuffix(procField(status, "VmHWM"), " kB"), 10, 64) // 0 once it has gone
			peak = max(peak, kilobytes<<10)
		}
	}
}

// Time returns the CPU time that this process spends on work.
func Time(work func()) time.Duration {
	start := cpuTime()
	work()
	return cpuTime() - start
}
