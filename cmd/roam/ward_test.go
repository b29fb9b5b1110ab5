package main

import (
	"encoding/hex"
	"flag"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/roamsdr/roam/dsp"
	"github.com/roamsdr/roam/frame"
	"github.com/roamsdr/roam/frame/roamen"
	"github.com/roamsdr/roam/modem"
	"github.com/roamsdr/roam/modem/channel"
)

//go:generate go test -run ^TestWardRecording$ -rewrite-ward

var rewriteWard = flag.Bool("rewrite-ward", false, "make the recording in testdata again")

// The sample recording, which the README decodes.
const (
	wardFile   = "../../testdata/ward_433.5M_250k.cu8"
	wardCentre = 433.5e6
	wardRate   = 250e3
)

// wardScene returns what is in the sample recording, and what decode should make of it.
func wardScene(t *testing.T) (channel.Scene, []heardPacket) {
	const stamp = 1798156800
	scene := channel.Scene{Rate: wardRate, Duration: 560 * time.Millisecond, Seed: 1, DC: complex(0.01, -0.005)}
	var want []heardPacket
	for _, b := range []struct {
		startMS          int
		offset, snr      float64
		mode             modem.Mode
		node, from, dest uint16
		body             roamen.Body
	}{
		{20, 300, 24, modem.Plain, 0, 1, roamen.Broadcast, roamen.Beacon{Callsign: "WARD-7", Capabilities: roamen.HearsCodedModes}},
		{60, -74.6e3, 18, modem.FSK4, 66, 66, 23, roamen.Text{Text: "Patient in bed 3 ready"}},
		{110, 50.9e3, 4, modem.FSK2, 40, 40, 1, roamen.Text{Text: "Basement lift is stuck"}},
		{220, -75.4e3, 15, modem.FSK4, 23, 23, 66, roamen.Ack{Timestamp: stamp, Source: 66}},
		{290, -25.2e3, 7, modem.FSK4, 2, 12, 31, roamen.Alert{Level: 2, Tone: roamen.ToneUrgent, Text: "Doctor to bay 4"}},
		{400, 300, 28, modem.Plain, 0, 1, roamen.Broadcast, roamen.Emergency{Text: "CODE RED, EAST WING"}},
	} {
		packet, err := roamen.New(b.from, b.dest, stamp, b.body)
		require.NoError(t, err)
		raw, err := packet.MarshalBinary()
		require.NoError(t, err)
		burst := channel.Burst{Mode: b.mode, Data: raw, Start: time.Duration(b.startMS) * time.Millisecond, Offset: b.offset, SNR: b.snr}
		if b.mode != modem.Plain {
			burst.Data, err = frame.Link{Sender: b.node, Protocol: frame.RoamEN, Packed: true, Packet: raw}.MarshalBinary()
			require.NoError(t, err)
		}
		scene.Bursts = append(scene.Bursts, burst)
		want = append(want, heardPacket{
			Time: burst.Start.Seconds(), Freq: wardCentre + b.offset, SNR: b.snr, Mode: b.mode.String(), Packet: hex.EncodeToString(raw),
		})
	}
	return scene, want
}

func TestWardRecording(t *testing.T) {
	scene, want := wardScene(t)
	if *rewriteWard {
		require.NoError(t, os.WriteFile(wardFile, scene.Bytes(dsp.CU8), 0o644))
	}
	assertHeard(t, want, roam(t, "decode", wardFile, "--json").packets(t), 0)
}
