package modem_test

import (
	"fmt"
	"log"
	"time"

	"github.com/roamsdr/roam/dsp"
	"github.com/roamsdr/roam/modem"
)

// A burst is modulated 50 kHz above the centre, and a receiver that is told only the rate finds it.
func Example() {
	const rate = 250e3
	modulator, err := modem.NewModulator(modem.FSK4, []byte("any link frame"), rate, 50e3)
	if err != nil {
		log.Fatal(err)
	}
	samples := make([]complex64, modulator.Len())
	modulator.Read(samples)

	receiver, err := modem.NewReceiver(modem.Config{Rate: rate, Format: dsp.CS8, OnBurst: func(b modem.Burst) {
		fmt.Printf("%v at %+.0f kHz for %v: %s\n", b.Mode, b.Offset/1e3, b.Duration.Round(time.Millisecond), b.Data)
	}})
	if err != nil {
		log.Fatal(err)
	}
	// A Receiver is an io.Writer, so io.Copy(receiver, file) decodes a raw recording.
	if _, err := receiver.Write(dsp.CS8.Encode(nil, samples)); err != nil {
		log.Fatal(err)
	}
	receiver.Close()
	// Output: 4fsk at +50 kHz for 58ms: any link frame
}

func ExampleAirtime() {
	fmt.Println(modem.Airtime(modem.FSK4, 41))
	// Output: 102.5ms
}
