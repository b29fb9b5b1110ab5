// Package neon counts the arm64 instructions that roam runs, with NEON and in
// plain Go. qemu's times say nothing of a real processor, but its trace is exact.
package neon

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/roamsdr/roam/bench/internal/report"
	"github.com/roamsdr/roam/bench/internal/rig"
	"github.com/roamsdr/roam/dsp"
	"github.com/roamsdr/roam/internal/trial"
	"github.com/roamsdr/roam/modem"
)

// A result is the instructions for each unit of a piece of work.
type result struct {
	name, unit   string
	instructions float64
}

// Run counts with and without NEON.
func Run(r *rig.Rig) (report.Report, error) {
	qemu, err := exec.LookPath("qemu-aarch64")
	if !r.Have("the NEON counts", "qemu-user", err) {
		return report.Report{}, nil
	}
	// A quarter of a second, with a busy band's share of bursts.
	for name, c := range map[string]trial.Case{"channel.cu8": {Bursts: 1, OneChannel: true}, "band.cu8": {Bursts: r.Size(17, 1)}} {
		c.Mode, c.SNR, c.Rate = modem.FSK4, 10, 2.4e6
		scene := c.Scene()
		scene.Duration = time.Second / 4
		if err := os.WriteFile(filepath.Join(r.Scratch, name), scene.Bytes(dsp.CU8), 0o600); err != nil {
			return report.Report{}, err
		}
	}
	var vector, plain []result
	err = r.Together("Counting arm64 instructions", []rig.Job{
		func() (err error) { plain, err = measure(r, qemu, "noasm"); return err },
		func() (err error) { vector, err = measure(r, qemu, ""); return err },
	})
	if err != nil {
		return report.Report{}, err
	}
	t := report.Table{Name: "neon", Header: []string{"Instructions on arm64", "For each", "NEON", "Plain Go", "Fewer by"}}
	for i, v := range vector {
		p := plain[i].instructions
		t.Add(v.name, v.unit, fmt.Sprintf("%.1f", v.instructions), fmt.Sprintf("%.1f", p), fmt.Sprintf("%.1f×", p/v.instructions))
	}
	return report.Report{Tables: []report.Table{t}}, nil
}

func measure(r *rig.Rig, qemu, tags string) ([]result, error) {
	program, err := r.BuildGo("workload"+tags, "./bench/internal/neon/workload", "GOOS=linux", "GOARCH=arm64", "GOFLAGS=-tags="+tags)
	if err != nil {
		return nil, err
	}
	// The trace runs to gigabytes, so it is counted as it comes.
	cmd := r.Command(qemu, "-d", "in_asm,exec,nochain", program, r.Scratch)
	cmd.Env = append(os.Environ(), "GOMAXPROCS=1", "GOGC=off", "GODEBUG=asyncpreemptoff=1")
	var output bytes.Buffer
	cmd.Stdout = &output
	trace, err := cmd.StderrPipe()
	if err != nil {
		return nil, err
	}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	counts, err := countInstructions(trace)
	if err := errors.Join(err, trace.Close(), cmd.Wait()); err != nil {
		return nil, fmt.Errorf("run the workload under qemu: %w", err)
	}
	lines := slices.Collect(strings.Lines(output.String()))
	if len(lines) != len(counts) || slices.Contains(counts, 0) {
		return nil, errors.New("qemu's trace has no function names or no disassembly; use Debian's qemu-user")
	}
	var results []result
	for i, line := range lines {
		fields := strings.Split(strings.TrimSpace(line), "\t")
		units, err := strconv.ParseFloat(fields[len(fields)-1], 64)
		if err != nil {
			return nil, fmt.Errorf("the workload printed %q", line)
		}
		results = append(results, result{fields[0], fields[1], float64(counts[i]) / units})
	}
	return results, nil
}
