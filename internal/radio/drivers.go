package radio

import (
	"context"
	"fmt"
	"time"

	"github.com/roamsdr/roam/internal/air"
	"github.com/roamsdr/roam/internal/radio/device"
	"github.com/roamsdr/roam/internal/radio/hackrf"
	"github.com/roamsdr/roam/internal/radio/rtlsdr"
	"github.com/roamsdr/roam/internal/radio/rtltcp"
)

// chooseDriver sets r.open, and for a file r.tuning.
func (r *Radio) chooseDriver() error {
	if r.cfg.Kind == File {
		p, err := newPlayer(r)
		r.open = func(context.Context) (device.Device, error) { return p, nil }
		return err
	}
	settings := r.cfg.settings(r.tuning)
	settings.Warn = func(message string) { r.log.Warn(message) }
	r.open = func(ctx context.Context) (device.Device, error) {
		switch r.cfg.Kind {
		case HackRF:
			return hackrf.Open(settings)
		case RTLSDR:
			return rtlsdr.Open(settings)
		case RTLTCP:
			return rtltcp.Dial(ctx, settings)
		}
		return air.Join(ctx, settings)
	}
	return nil
}

// A Driver is what the library for one kind of USB radio can see.
type Driver struct {
	Kind Kind
	device.Inventory
	// Err is why the library could not be loaded, or could not look.
	Err error
}

// Drivers lists the USB radios, and briefly opens each. It ends the process if a library hangs.
func Drivers() []Driver {
	deadline := time.AfterFunc(2*hangTime, func() {
		exit(fmt.Errorf("a driver has hung for %s in listing the radios; unplug them and try again", 2*hangTime))
	})
	defer deadline.Stop()
	drivers := []Driver{{Kind: HackRF}, {Kind: RTLSDR}}
	drivers[0].Inventory, drivers[0].Err = hackrf.List()
	drivers[1].Inventory, drivers[1].Err = rtlsdr.List()
	return drivers
}

// URL returns the URL of one of the driver's radios.
func (d Driver) URL(r device.Found) string {
	serial := r.Serial
	if d.Kind == HackRF && len(serial) == 32 { // the first half is zeros
		serial = serial[16:]
	}
	return Config{Kind: d.Kind, Address: serial}.String()
}
