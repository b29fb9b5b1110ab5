package doctor

import (
	"fmt"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"

	"github.com/roamsdr/roam/internal/radio"
	"github.com/roamsdr/roam/internal/radio/device"
)

func TestEachFaultIsNamed(t *testing.T) {
	const (
		usb  = "sys/bus/usb/devices/1-1.2/"
		rule = "lib/udev/rules.d/60-rtl.rules"
	)
	unplug := func(d *radio.Driver, root fstest.MapFS) { d.Radios = nil; delete(root, usb+"idVendor") }
	text := func(s string) *fstest.MapFile { return &fstest.MapFile{Data: []byte(s + "\n")} }
	for name, c := range map[string]struct {
		spoil func(*radio.Driver, fstest.MapFS)
		want  []string // how each finding that is not OK begins
	}{
		"sound":     {func(*radio.Driver, fstest.MapFS) {}, nil},
		"unplugged": {unplug, []string{"warning RTL-SDR: none is plugged in"}},
		"no library": {
			func(d *radio.Driver, _ fstest.MapFS) { *d = radio.Driver{Kind: d.Kind, Err: device.ErrNoLibrary} },
			[]string{"fault librtlsdr: no driver library", "fault RTL-SDR: plugged in, but unusable"},
		},
		"no library, and no need of it": {
			func(d *radio.Driver, root fstest.MapFS) { unplug(d, root); d.Err = device.ErrNoLibrary },
			[]string{"warning librtlsdr", "warning RTL-SDR"},
		},
		"rule commented out": {
			func(d *radio.Driver, root fstest.MapFS) {
				root[rule], d.Radios[0].Problem = text("# 0bda 2838"), device.ErrPermission
			},
			[]string{"fault RTL-SDR udev rule: there is none for 0bda:2838", "fault rtlsdr:7"},
		},
		"not in the group": {
			func(d *radio.Driver, _ fstest.MapFS) { d.Radios[0].Problem = device.ErrPermission },
			[]string{"fault RTL-SDR udev rule: /" + rule + " does not let you in", "fault rtlsdr:7"},
		},
		"TV driver holds it": {
			func(d *radio.Driver, root fstest.MapFS) {
				root["sys/bus/usb/drivers/dvb_usb_rtl28xxu/1-1.2:1.0"], d.Radios[0].Problem = text(""), device.ErrBusy
			},
			[]string{"fault RTL-SDR kernel driver: dvb_usb_rtl28xxu holds", "fault rtlsdr:7"},
		},
		"TV driver loaded": {
			func(_ *radio.Driver, root fstest.MapFS) { root["sys/module/dvb_usb_rtl28xxu/refcnt"] = text("0") },
			[]string{"warning RTL-SDR kernel driver: dvb_usb_rtl28xxu is loaded"},
		},
		"twins": {
			func(d *radio.Driver, _ fstest.MapFS) { d.Radios = append(d.Radios, d.Radios[0]) },
			[]string{"fault rtlsdr:7: dongle: more than one", "fault rtlsdr:7"},
		},
		"slow port": {func(_ *radio.Driver, root fstest.MapFS) { root[usb+"speed"] = text("12") }, []string{"fault RTL-SDR: its USB link"}},
		"container": {func(d *radio.Driver, _ fstest.MapFS) { d.Radios = nil }, []string{"fault RTL-SDR: the kernel sees 1"}},
	} {
		t.Run(name, func(t *testing.T) {
			root := fstest.MapFS{
				usb + "idVendor": text("0bda"), usb + "idProduct": text("2838"), usb + "speed": text("480"),
				rule: text(`ATTRS{idVendor}=="0bda", ATTRS{idProduct}=="2838", GROUP="plugdev"`),
			}
			d := radio.Driver{Kind: radio.RTLSDR, Inventory: device.Inventory{Library: "librtlsdr.so.0", Radios: []device.Found{{Model: "dongle", Serial: "7"}}}}
			c.spoil(&d, root)
			var got []string
			for _, f := range Examine([]radio.Driver{d}, root) {
				if f.Verdict != OK {
					got = append(got, fmt.Sprintf("%s %s: %s", f.Verdict, f.Subject, f.Detail))
				}
			}
			if assert.Len(t, got, len(c.want)) {
				for i, want := range c.want {
					assert.True(t, strings.HasPrefix(got[i], want), got[i])
				}
			}
		})
	}
}
