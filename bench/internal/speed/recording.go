package speed

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/roamsdr/roam/bench/internal/rig"
	"github.com/roamsdr/roam/dsp"
	"github.com/roamsdr/roam/frame"
	"github.com/roamsdr/roam/internal/trial"
	"github.com/roamsdr/roam/modem"
	"github.com/roamsdr/roam/modem/channel"
)

const (
	bandRate, fastRate = 2.4e6, 20e6
	channels           = 69
)

// traffic is what a busy channel carries. The peers can read only the first.
var traffic = [...]struct {
	mode modem.Mode
	snr  float64
}{{modem.Plain, 25}, {modem.FSK4, 10}}

// A recording is a scene, repeated to make a long file quickly.
type recording struct {
	name, path string
	rate       float64
	format     dsp.Format
	seconds    int
	packets    map[string]int // how often each was sent, by its hex
	sent       int
	hopeless   bool // so its packets need not be found
}

type recordings struct {
	one, band, fast [len(traffic)]*recording
	empty, hopeless *recording
}

func record(r *rig.Rig) (files recordings, _ error) {
	seconds, sceneSeconds := r.Size(20, 2), r.Size(4, 1)
	var jobs []rig.Job
	add := func(name string, scene channel.Scene, format dsp.Format) *recording {
		path := filepath.Join(r.Scratch, fmt.Sprintf("signal%d.%s", len(jobs), format))
		file := &recording{name: name, path: path, rate: scene.Rate, format: format, seconds: seconds}
		jobs = append(jobs, func() error { return file.write(scene) })
		return file
	}
	for i, t := range traffic {
		name := fmt.Sprintf("`%s` at %g dB", t.mode, t.snr)
		files.fast[i] = add(name, trial.Busy(fastRate, channels, t.mode, t.snr, r.Size(2, 1)), dsp.CS8)
		files.band[i] = add(name, trial.Busy(bandRate, channels, t.mode, t.snr, sceneSeconds), dsp.CU8)
		files.one[i] = add(name, trial.Busy(bandRate, 1, t.mode, t.snr, sceneSeconds), dsp.CU8)
	}
	files.empty = add("empty", trial.Busy(bandRate, 0, modem.Plain, 0, sceneSeconds), dsp.CU8)
	files.hopeless = add("full of bursts too weak to decode", trial.Hopeless(bandRate, time.Duration(sceneSeconds)*time.Second), dsp.CU8)
	files.hopeless.hopeless = true
	return files, r.Together("Making recordings", jobs)
}

func (f *recording) write(scene channel.Scene) error {
	repeats := f.seconds / int(scene.Duration.Seconds())
	f.packets, f.sent = map[string]int{}, repeats*len(scene.Bursts)
	for _, b := range scene.Bursts {
		packet := b.Data
		if b.Mode != modem.Plain {
			link, err := frame.ParseLink(b.Data)
			if err != nil {
				return err
			}
			packet = link.Packet
		}
		f.packets[hex.EncodeToString(packet)] += repeats
	}
	file, err := os.Create(f.path)
	if err != nil {
		return err
	}
	raw := scene.Bytes(f.format)
	for i := 0; i < repeats && err == nil; i++ {
		_, err = file.Write(raw)
	}
	// Writing it back later would disturb the timing.
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return fmt.Errorf("%w; set TMPDIR to a folder with 2.5 GB free", err)
	}
	return nil
}

// verify checks that roam's JSON holds every packet sent, and no other.
func (f *recording) verify(output string) error {
	heard, found := map[string]int{}, 0
	for line := range strings.Lines(output) {
		var got struct{ Packet string }
		if err := json.Unmarshal([]byte(line), &got); err != nil {
			return fmt.Errorf("roam decode printed %q: %w", line, err)
		}
		if heard[got.Packet]++; heard[got.Packet] > f.packets[got.Packet] {
			return fmt.Errorf("roam decode reported a packet more often than it was sent: %s", got.Packet)
		}
		found++
	}
	if found < f.sent && !f.hopeless {
		return fmt.Errorf("roam decode found %d of %d packets (%s, %g S/s), so its time does not count", found, f.sent, f.name, f.rate)
	}
	return nil
}
