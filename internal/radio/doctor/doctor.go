// Package doctor finds what stands between this machine and its USB radios.
package doctor

import (
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/roamsdr/roam/internal/radio"
	"github.com/roamsdr/roam/internal/radio/device"
)

// Verdict grades a finding.
type Verdict string

// The verdicts. Only what keeps a radio that is plugged in from working is a Fault.
const (
	OK      Verdict = "ok"
	Warning Verdict = "warning"
	Fault   Verdict = "fault"
)

// A Finding is the outcome of one check. Unless it is OK, Detail ends with the remedy.
type Finding struct {
	Verdict Verdict `json:"verdict"`
	Subject string  `json:"subject"`
	Detail  string  `json:"detail"`
}

// A family is what is known of one kind of radio.
type family struct {
	name, library, pkg string
	ids                []string // vendor:product, the commonest first
	module             string   // the kernel driver that takes it for something else
}

var families = map[radio.Kind]family{
	radio.HackRF: {"HackRF", "libhackrf", "libhackrf0", []string{"1d50:6089", "1d50:604b", "1d50:cc15"}, "hackrf"},
	radio.RTLSDR: {"RTL-SDR", "librtlsdr", "librtlsdr0", []string{"0bda:2838", "0bda:2832"}, "dvb_usb_rtl28xxu"},
}

// Examine checks each driver's library and radios. On Linux root is the whole
// file system, where it checks udev and the kernel too; elsewhere it is nil.
func Examine(drivers []radio.Driver, root fs.FS) []Finding {
	var findings []Finding
	for _, d := range drivers {
		e := exam{family: families[d.Kind], driver: d, root: root}
		if root != nil {
			e.plugged = e.scanUSB()
		}
		e.checkLibrary()
		if root != nil {
			e.checkUdev()
			e.checkKernel()
		}
		e.checkRadios()
		findings = append(findings, e.findings...)
	}
	return findings
}

type exam struct {
	family
	driver   radio.Driver
	root     fs.FS
	plugged  []string // folders in sysfs
	findings []Finding
}

func (e *exam) note(v Verdict, subject, format string, args ...any) {
	e.findings = append(e.findings, Finding{v, subject, fmt.Sprintf(format, args...)})
}

func faultIf(matters bool) Verdict {
	if matters {
		return Fault
	}
	return Warning
}

func (e *exam) read(elem ...string) string {
	b, _ := fs.ReadFile(e.root, path.Join(elem...)) // what cannot be read is as good as absent
	return strings.ToLower(strings.TrimSpace(string(b)))
}

func (e *exam) glob(patterns ...string) (files []string) {
	for _, pattern := range patterns {
		matches, _ := fs.Glob(e.root, pattern) // the patterns are ours
		files = append(files, matches...)
	}
	return files
}

// scanUSB asks the kernel, which needs neither a library nor permission.
func (e *exam) scanUSB() []string {
	return slices.DeleteFunc(e.glob("sys/bus/usb/devices/*"), func(dir string) bool {
		return !slices.Contains(e.ids, e.read(dir, "idVendor")+":"+e.read(dir, "idProduct"))
	})
}

// findLine returns the first of files with a line, not a comment, that match accepts.
func (e *exam) findLine(files []string, match func(line string) bool) string {
	for _, file := range files {
		for line := range strings.Lines(e.read(file)) {
			if line, _, _ = strings.Cut(line, "#"); match(line) {
				return "/" + file
			}
		}
	}
	return ""
}

func (e *exam) checkLibrary() {
	switch d := e.driver; {
	case errors.Is(d.Err, device.ErrNoLibrary):
		e.note(faultIf(len(e.plugged) > 0), e.library, "%s", d.Err)
	case d.Caveat != "":
		e.note(Warning, e.library, "%s: %s", d.Library, d.Caveat)
	default:
		e.note(OK, e.library, "%s", d.Library)
	}
}

func (e *exam) checkUdev() {
	subject := e.name + " udev rule"
	vendor, product, _ := strings.Cut(e.ids[0], ":")
	rules := e.glob("etc/udev/rules.d/*.rules", "usr/lib/udev/rules.d/*.rules", "lib/udev/rules.d/*.rules")
	file := e.findLine(rules, func(line string) bool { return strings.Contains(line, vendor) && strings.Contains(line, product) })
	refused := slices.ContainsFunc(e.driver.Radios, func(r device.Found) bool { return errors.Is(r.Problem, device.ErrPermission) })
	switch {
	case file == "":
		e.note(faultIf(refused), subject, "there is none for %s, so only root can use the radio; install the package %s, then plug it in again", e.ids[0], e.pkg)
	case refused:
		e.note(Fault, subject, `%s does not let you in; join its group, as with "sudo usermod -aG plugdev $USER", log in again and plug the radio in again`, file)
	default:
		e.note(OK, subject, "%s", file)
	}
}

func (e *exam) checkKernel() {
	subject := e.name + " kernel driver"
	remedy := fmt.Sprintf(`run "sudo modprobe -r %[1]s", and put "blacklist %[1]s" in /etc/modprobe.d/roam.conf`, e.module)
	holds := slices.ContainsFunc(e.plugged, func(dir string) bool {
		return len(e.glob(path.Join("sys/bus/usb/drivers", e.module, path.Base(dir)+":*"))) > 0
	})
	barred := e.findLine(e.glob("etc/modprobe.d/*.conf", "usr/lib/modprobe.d/*.conf", "lib/modprobe.d/*.conf"), func(line string) bool {
		return slices.Equal(strings.Fields(strings.ReplaceAll(line, "-", "_")), []string{"blacklist", e.module})
	})
	switch {
	case holds: // some builds of the library detach it by themselves
		opens := slices.ContainsFunc(e.driver.Radios, func(r device.Found) bool { return r.Problem == nil })
		e.note(faultIf(!opens), subject, "%s holds the radio; %s", e.module, remedy)
	case len(e.glob("sys/module/"+e.module)) > 0:
		e.note(Warning, subject, "%s is loaded, and takes any radio that is plugged in; %s", e.module, remedy)
	case barred != "":
		e.note(OK, subject, "%s is blacklisted in %s", e.module, barred)
	default:
		e.note(OK, subject, "%s is not loaded", e.module)
	}
}

func (e *exam) checkRadios() {
	d := e.driver
	for _, r := range d.Radios {
		_, clash := device.Choose(d.Radios, r.Serial)
		switch {
		case r.Problem != nil:
			e.note(Fault, d.URL(r), "%s: %s", r.Model, strings.TrimSuffix(r.Problem.Error(), `; run "roam doctor"`))
		case clash != nil:
			e.note(Fault, d.URL(r), "%s: %s", r.Model, clash)
		default:
			e.note(OK, d.URL(r), "%s opens", r.Model)
		}
	}
	for _, dir := range e.plugged {
		if speed := e.read(dir, "speed"); speed == "12" || speed == "1.5" {
			e.note(Fault, e.name, "its USB link runs at only %s Mbit/s; use another cable, port or hub", speed)
		}
	}
	switch unseen := len(e.plugged) - len(d.Radios); {
	case unseen > 0 && errors.Is(d.Err, device.ErrNoLibrary):
		e.note(Fault, e.name, "plugged in, but unusable without %s", e.library)
	case unseen > 0:
		e.note(Fault, e.name, "the kernel sees %d and %s only %d; in a container, pass /dev/bus/usb through", len(e.plugged), e.library, len(d.Radios))
	case len(d.Radios) == 0 && (e.root != nil || d.Library != ""):
		e.note(Warning, e.name, "none is plugged in; if one is, try another cable")
	}
}
