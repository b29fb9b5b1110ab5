package radio_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/roamsdr/roam/internal/air"
	"github.com/roamsdr/roam/internal/radio"
	"github.com/roamsdr/roam/modem"
)

// Two nodes on a virtual air of their own.
func Example() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	ether := must(air.Listen("127.0.0.1:0", air.Config{}))
	defer ether.Close()
	cfg := must(radio.Parse(ether.URL() + "?rate=96k"))
	sender, listener := must(radio.Open(ctx, cfg)), must(radio.Open(ctx, cfg))
	defer sender.Close()
	defer listener.Close()

	burst := must(modem.NewModulator(modem.FSK4, []byte("hello"), radio.BurstRate, 0))
	if err := sender.Transmit(ctx, 433.5e6, burst); err != nil {
		log.Panic(err)
	}

	tuning := listener.Tuning()
	receiver := must(modem.NewReceiver(modem.Config{Rate: tuning.Rate, Format: tuning.Format, OnBurst: func(b modem.Burst) {
		fmt.Printf("%s at %.3f MHz\n", b.Data, (tuning.Centre+b.Offset)/1e6)
	}}))
	for receiver.Stats().Bursts == 0 {
		must(receiver.Write(must(listener.Read(ctx)).Samples))
	}
	// Output: hello at 433.500 MHz
}

func must[T any](v T, err error) T {
	if err != nil {
		log.Panic(err)
	}
	return v
}
