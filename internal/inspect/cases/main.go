// Cases writes the recordings that docs/debugging.md walks through.
//
//	go run ./internal/inspect/cases FOLDER
package main

import (
	"fmt"
	"log"
	"os"
	"path/filepath"
	"time"

	"github.com/roamsdr/roam/dsp"
	"github.com/roamsdr/roam/frame"
	"github.com/roamsdr/roam/frame/roamen"
	"github.com/roamsdr/roam/modem"
	"github.com/roamsdr/roam/modem/channel"
)

const ms = time.Millisecond

func main() {
	log.SetFlags(0)
	if len(os.Args) != 2 {
		log.Fatal("usage: go run ./internal/inspect/cases FOLDER")
	}
	check(os.MkdirAll(os.Args[1], 0o777))
	for _, c := range []struct {
		name  string
		scene channel.Scene
	}{
		{"basement_433.5M_250k.cu8", basement()}, {"pharmacy_433.5M_250k.cu8", pharmacy()}, {"roof_433.5M_250k.cu8", roof()},
	} {
		path := filepath.Join(os.Args[1], c.name)
		check(os.WriteFile(path, c.scene.Bytes(dsp.CU8), 0o666))
		fmt.Println(path)
	}
}

// basement has a portable that is heard in a corridor, and then too weakly from the basement.
func basement() channel.Scene {
	return channel.Scene{Rate: 250e3, Duration: 1200 * ms, Seed: 1, Bursts: []channel.Burst{
		burst(40*ms, 200, 26, modem.Plain, 1, roamen.Broadcast, roamen.Beacon{Callsign: "WARD-7"}),
		burst(230*ms, -50.6e3, 12.5, modem.Plain, 40, 1, roamen.Text{Text: "Going down to the plant room"}),
		burst(480*ms, 75.3e3, 7, modem.FSK4, 2, 1, roamen.Text{Text: "Night porter on duty"}),
		burst(700*ms, -50.6e3, 7, modem.Plain, 40, 1, roamen.Emergency{Text: "Oxygen leak in the plant room"}),
		burst(1000*ms, 200, 26, modem.Plain, 1, roamen.Broadcast, roamen.Beacon{Callsign: "WARD-7"}),
	}}
}

// pharmacy has a fridge thermometer that sends over a text.
func pharmacy() channel.Scene {
	thermometer := func(start time.Duration) channel.Device {
		return channel.Device{Start: start, Duration: 130 * ms, Offset: 51e3, SNR: 30, Baud: 2000, Deviation: 3e3}
	}
	return channel.Scene{
		Rate: 250e3, Duration: 1200 * ms, Seed: 2,
		Bursts: []channel.Burst{
			burst(60*ms, 50.2e3, 18, modem.Plain, 31, 1, roamen.Text{Text: "Pharmacy is open"}),
			burst(500*ms, -25.1e3, 15, modem.FSK4, 2, 1, roamen.Text{Text: "Night porter on duty"}),
			burst(760*ms, 50.2e3, 18, modem.Plain, 31, 1, roamen.Text{Text: "Need two units of O negative"}),
		},
		Devices: []channel.Device{thermometer(260 * ms), thermometer(820 * ms)},
	}
}

// roof was recorded at 240 kS/s, whatever its name says, with a crystal 20 ppm fast.
func roof() channel.Scene {
	const crystal = -20 * 433.5
	return channel.Scene{Rate: 240e3, Duration: 900 * ms, Seed: 3, Bursts: []channel.Burst{
		burst(80*ms, crystal+100, 22, modem.Plain, 1, roamen.Broadcast, roamen.Beacon{Callsign: "WARD-7"}),
		burst(300*ms, crystal-50.2e3, 14, modem.FSK2, 12, roamen.Broadcast, roamen.Emergency{Text: "CODE RED, EAST WING"}),
		burst(650*ms, crystal+25.1e3, 16, modem.FSK2, 2, 1, roamen.Text{Text: "On my way"}),
	}}
}

func burst(start time.Duration, offset, snr float64, mode modem.Mode, from, to uint16, body roamen.Body) channel.Burst {
	const timestamp = 1798156800
	packet, err := roamen.New(from, to, timestamp, body)
	check(err)
	data, err := packet.MarshalBinary()
	check(err)
	if mode != modem.Plain {
		data, err = frame.Link{Sender: from, Protocol: frame.RoamEN, Packed: true, Packet: data}.MarshalBinary()
		check(err)
	}
	return channel.Burst{Mode: mode, Data: data, Start: start, Offset: offset, SNR: snr}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
