package radio

import (
	"context"

	"github.com/roamsdr/roam/internal/air"
	"github.com/roamsdr/roam/internal/radio/device"
)

// chooseDriver sets r.open, and for a file r.tuning.
func (r *Radio) chooseDriver() error {
	if r.cfg.Kind == File {
		p, err := newPlayer(r)
		r.open = func(context.Context) (device.Device, error) { return p, nil }
		return err
	}
	settings := r.cfg.settings(r.tuning)
	r.open = func(ctx context.Context) (device.Device, error) {
		if r.cfg.Kind != Air {
			return nil, device.ErrNoLibrary
		}
		return air.Join(ctx, settings)
	}
	return nil
}
