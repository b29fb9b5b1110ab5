package main

import (
	"context"
	"fmt"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"

	"github.com/roamsdr/roam/internal/config"
	"github.com/roamsdr/roam/internal/node"
)

// stopLimit is how long a node may take to stop. The transmitter is the first thing to go off.
const stopLimit = 20 * time.Second

// serve runs one node, and keeps systemd informed if that started it.
func serve(ctx context.Context, cfg config.Config, log *node.Log) error {
	n, err := node.Open(ctx, cfg, log)
	if err != nil {
		return err
	}
	ended := make(chan error, 1)
	go func() { ended <- n.Run(ctx) }()
	notify := func(state string) {
		if _, err := daemon.SdNotify(false, state); err != nil {
			log.Warn("systemd could not be notified", "error", err)
		}
	}
	notify(daemon.SdNotifyReady + "\nSTATUS=Serving " + n.URL())

	var watchdog, overdue <-chan time.Time
	if limit, err := daemon.SdWatchdogEnabled(false); err != nil {
		log.Warn("systemd's watchdog is not understood", "error", err)
	} else {
		watchdog = time.Tick(limit / 3) // nil, and so silent, if there is no watchdog
	}
	for stopping := ctx.Done(); ; {
		select {
		case <-watchdog:
			if err := n.Stuck(); err != nil {
				log.Error("the node is stuck, so the watchdog will restart it", "error", err)
			} else {
				notify(daemon.SdNotifyWatchdog)
			}
		case <-stopping:
			stopping, overdue = nil, time.After(stopLimit)
			notify(daemon.SdNotifyStopping)
		case <-overdue:
			return fmt.Errorf("the node did not stop within %v; check the disk that holds %s", stopLimit, cfg.Data)
		case err := <-ended:
			return err
		}
	}
}
