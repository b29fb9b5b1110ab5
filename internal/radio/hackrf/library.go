// Package hackrf drives a HackRF through libhackrf.
package hackrf

import (
	"fmt"
	"sync"
	"unsafe"

	"github.com/roamsdr/roam/internal/radio/clib"
	"github.com/roamsdr/roam/internal/radio/device"
)

var spec = clib.Spec{
	Name: "libhackrf", Variable: "ROAM_LIBHACKRF",
	Files: map[string][]string{
		"linux":   {"libhackrf.so.0", "libhackrf.so"},
		"darwin":  {"libhackrf.0.dylib", "libhackrf.dylib", "/opt/homebrew/lib/libhackrf.0.dylib", "/usr/local/lib/libhackrf.0.dylib"},
		"windows": {"hackrf.dll", "libhackrf.dll"},
	},
	Install: map[string]string{
		"linux":   `install the package libhackrf0, as with "sudo apt install libhackrf0"`,
		"darwin":  `run "brew install hackrf"`,
		"windows": "put hackrf.dll and the DLLs that it needs beside this program",
	},
}

// What the library's functions return.
const (
	codeTrue        = 1
	codeNotFound    = -5
	codeBusy        = -6
	codeLibusb      = -1000
	codeOldFirmware = -1005
)

// The library streams through this many buffers.
const bufferCount = 4

// transfer is hackrf_transfer.
type transfer struct {
	_                         uintptr // device
	buffer                    *byte
	bufferLength, validLength int32
	rxContext, txContext      uintptr
}

// deviceList is the start of hackrf_device_list_t.
type deviceList struct {
	serials  **byte
	boardIDs *int32
	_        uintptr // usb_device_index
	count    int32
}

// m0State is hackrf_m0_state.
type m0State struct {
	_          [4]uint32
	shortfalls uint32
	_          [5]uint32
}

type library struct {
	file string

	init, exit     func() int32
	errorName      func(code int32) string
	deviceList     func() *deviceList
	deviceListFree func(*deviceList)
	open           func(dev *uintptr) int32
	openBySerial   func(serial string, dev *uintptr) int32

	close, stopRX, stopTX, isStreaming              func(dev uintptr) int32
	startRX, startTX                                func(dev, callback, context uintptr) int32
	setSampleRate                                   func(dev uintptr, rate float64) int32
	setFreq                                         func(dev uintptr, hz uint64) int32
	setFilter, setLNAGain, setVGAGain, setTxVGAGain func(dev uintptr, value uint32) int32
	setAmp, setAntenna                              func(dev uintptr, on uint8) int32

	// These are nil in older versions.
	release          func() string
	enableTxFlush    func(dev, callback, context uintptr) int32
	setUnderrunLimit func(dev uintptr, bytes uint32) int32
	getM0State       func(dev uintptr, state *m0State) int32
}

// session guards the library's own globals, which init, open, close and exit change with no lock.
var session sync.Mutex

func load() (*library, error) {
	file, err := clib.Open(&spec)
	if err != nil {
		return nil, err
	}
	l := &library{file: file.File}
	file.Optional("hackrf_library_release", &l.release)
	file.Optional("hackrf_enable_tx_flush", &l.enableTxFlush)
	file.Optional("hackrf_set_tx_underrun_limit", &l.setUnderrunLimit)
	file.Optional("hackrf_get_m0_state", &l.getM0State)
	return l, file.Bind("hackrf_", map[string]any{
		"init": &l.init, "exit": &l.exit, "error_name": &l.errorName,
		"device_list": &l.deviceList, "device_list_free": &l.deviceListFree,
		"open": &l.open, "open_by_serial": &l.openBySerial, "close": &l.close,
		"start_rx": &l.startRX, "stop_rx": &l.stopRX, "start_tx": &l.startTX, "stop_tx": &l.stopTX,
		"is_streaming": &l.isStreaming, "set_sample_rate": &l.setSampleRate, "set_freq": &l.setFreq,
		"set_baseband_filter_bandwidth": &l.setFilter,
		"set_lna_gain":                  &l.setLNAGain, "set_vga_gain": &l.setVGAGain, "set_txvga_gain": &l.setTxVGAGain,
		"set_amp_enable": &l.setAmp, "set_antenna_enable": &l.setAntenna,
	})
}

// check turns a failure to do something into an error.
func (l *library) check(do string, code int32) error {
	if code >= 0 {
		return nil
	}
	return fmt.Errorf("could not %s: %s (%d); check the cable and the power supply", do, l.errorName(code), code)
}

// begin starts the library and lists the radios. Unless it fails, exit must follow.
func (l *library) begin() ([]device.Found, error) {
	if code := l.init(); code < 0 {
		return nil, fmt.Errorf("%w: USB cannot be reached (%s); in a container, pass /dev/bus/usb through", device.ErrNotFound, l.errorName(code))
	}
	list := l.deviceList()
	if list == nil { // as when there is no USB device at all
		return nil, nil
	}
	defer l.deviceListFree(list)
	found := make([]device.Found, list.count)
	for i := range found {
		found[i].Serial = clib.String(unsafe.Slice(list.serials, list.count)[i])
		switch unsafe.Slice(list.boardIDs, list.count)[i] {
		case 0x604b:
			found[i].Model = "HackRF Jawbreaker"
		case 0xcc15:
			found[i].Model = "rad1o"
		default:
			found[i].Model = "HackRF One"
		}
	}
	return found, nil
}

// openListed opens a radio that begin has found.
func (l *library) openListed(serial string) (dev uintptr, err error) {
	var code int32
	if serial == "" {
		code = l.open(&dev)
	} else {
		code = l.openBySerial(serial, &dev)
	}
	switch code {
	case codeNotFound: // though it was there a moment ago
		return 0, fmt.Errorf("%w: %s", device.ErrPermission, device.PermissionRemedy)
	case codeLibusb, codeBusy:
		return 0, fmt.Errorf("%w: another program holds it, or its USB link is failing; stop that program, or plug it in again", device.ErrBusy)
	}
	return dev, l.check("open it", code)
}

// List finds the HackRFs that are plugged in, and tries opening each.
func List() (device.Inventory, error) {
	l, err := load()
	if err != nil {
		return device.Inventory{}, err
	}
	session.Lock()
	defer session.Unlock()
	inventory := device.Inventory{Library: l.file}
	if l.release != nil {
		inventory.Library += " " + l.release()
	}
	if l.enableTxFlush == nil {
		inventory.Caveat = "it is older than 2022.09.1, so it is slow to transmit and cannot stop the transmitter if this program is killed; upgrade it"
	}
	if inventory.Radios, err = l.begin(); err != nil {
		return inventory, err
	}
	defer l.exit()
	for i, r := range inventory.Radios {
		if r.Serial == "" && len(inventory.Radios) > 1 { // open would take the first, not this one
			inventory.Radios[i].Problem = fmt.Errorf("%w: %s", device.ErrPermission, device.PermissionRemedy)
			continue
		}
		dev, err := l.openListed(r.Serial)
		if inventory.Radios[i].Problem = err; err == nil {
			l.close(dev)
		}
	}
	return inventory, nil
}
