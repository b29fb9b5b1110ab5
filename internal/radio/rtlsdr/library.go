// Package rtlsdr drives an RTL-SDR through librtlsdr.
package rtlsdr

import (
	"fmt"
	"strings"

	"github.com/roamsdr/roam/internal/radio/clib"
	"github.com/roamsdr/roam/internal/radio/device"
)

var spec = clib.Spec{
	Name: "librtlsdr", Variable: "ROAM_LIBRTLSDR",
	Files: map[string][]string{
		"linux": {"librtlsdr.so.0", "librtlsdr.so.2", "librtlsdr.so"},
		"darwin": {
			"librtlsdr.0.dylib", "librtlsdr.2.dylib", "librtlsdr.dylib",
			"/opt/homebrew/lib/librtlsdr.dylib", "/usr/local/lib/librtlsdr.dylib",
		},
		"windows": {"rtlsdr.dll", "librtlsdr.dll"},
	},
	Install: map[string]string{
		"linux":   `install the package librtlsdr0, as with "sudo apt install librtlsdr0"`,
		"darwin":  `run "brew install librtlsdr"`,
		"windows": "put rtlsdr.dll and the DLLs that it needs beside this program",
	},
}

// What the library's functions return.
const (
	codeNoDevice   = -1
	codeUnchanged  = -2
	codePermission = -3
	codeBusy       = -6
)

// usbString is the room that the library expects for each of a device's strings.
type usbString [256]byte

type library struct {
	file string

	deviceCount func() uint32
	deviceName  func(index uint32) string
	usbStrings  func(index uint32, maker, product, serial *byte) int32
	open        func(dev *uintptr, index uint32) int32
	tunerGains  func(dev uintptr, gains *int32) int32
	readAsync   func(dev, callback, context uintptr, buffers, length uint32) int32

	close, tunerType, resetBuffer, cancelAsync      func(dev uintptr) int32
	setSampleRate, setCentre                        func(dev uintptr, hz uint32) int32
	setCorrection, setGainMode, setGain, setAGCMode func(dev uintptr, value int32) int32

	setBiasTee func(dev uintptr, on int32) int32 // nil in old versions
}

func load() (*library, error) {
	file, err := clib.Open(&spec)
	if err != nil {
		return nil, err
	}
	l := &library{file: file.File}
	file.Optional("rtlsdr_set_bias_tee", &l.setBiasTee)
	return l, file.Bind("rtlsdr_", map[string]any{
		"get_device_count": &l.deviceCount, "get_device_name": &l.deviceName, "get_device_usb_strings": &l.usbStrings,
		"open": &l.open, "close": &l.close, "get_tuner_type": &l.tunerType, "get_tuner_gains": &l.tunerGains,
		"set_sample_rate": &l.setSampleRate, "set_freq_correction": &l.setCorrection, "set_center_freq": &l.setCentre,
		"set_tuner_gain_mode": &l.setGainMode, "set_tuner_gain": &l.setGain, "set_agc_mode": &l.setAGCMode,
		"reset_buffer": &l.resetBuffer, "read_async": &l.readAsync, "cancel_async": &l.cancelAsync,
	})
}

// check turns a failure to do something into an error.
func check(do string, code int32) error {
	if code >= 0 {
		return nil
	}
	return fmt.Errorf("could not %s (%d); check the cable and the power supply", do, code)
}

func (l *library) list() []device.Found {
	found := make([]device.Found, l.deviceCount())
	for i := range found {
		var maker, product, serial usbString
		if l.usbStrings(uint32(i), &maker[0], &product[0], &serial[0]) == 0 {
			found[i] = device.Found{Model: strings.TrimSpace(maker.String() + " " + product.String()), Serial: serial.String()}
		}
		if found[i].Model == "" {
			found[i].Model = l.deviceName(uint32(i))
		}
	}
	return found
}

func (s *usbString) String() string {
	text, _, _ := strings.Cut(string(s[:]), "\x00")
	return text
}

func (l *library) openIndex(index int) (dev uintptr, err error) {
	switch code := l.open(&dev, uint32(index)); {
	case code == codeNoDevice:
		return 0, fmt.Errorf("%w: it has just gone; check the cable", device.ErrNotFound)
	case code == codePermission:
		return 0, fmt.Errorf("%w: %s", device.ErrPermission, device.PermissionRemedy)
	case code == codeBusy:
		return 0, fmt.Errorf(`%w: another program or the kernel's TV driver holds it; stop that program, or run "sudo modprobe -r dvb_usb_rtl28xxu"`, device.ErrBusy)
	case code < 0:
		return 0, check("open it", code)
	case l.tunerType(dev) == 0:
		l.close(dev)
		return 0, fmt.Errorf("its tuner is %w; plug it in again, or upgrade librtlsdr", device.ErrNotFound)
	}
	return dev, nil
}

// List finds the dongles that are plugged in, and tries opening each.
func List() (device.Inventory, error) {
	l, err := load()
	if err != nil {
		return device.Inventory{}, err
	}
	inventory := device.Inventory{Library: l.file, Radios: l.list()}
	for i, r := range inventory.Radios {
		dev, err := l.openIndex(i)
		if inventory.Radios[i].Problem = err; err == nil {
			l.close(dev)
		}
		if strings.Contains(r.Model, "Blog V4") { // the library does not tell its version
			inventory.Caveat = "an RTL-SDR Blog V4 mistunes unless this is version 2.0.0 or later, or the Blog's fork; Debian 12 has 0.6.0"
		}
	}
	return inventory, nil
}
