package site

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/roamsdr/roam/frame/roamen"
	"github.com/roamsdr/roam/mesh"
)

const (
	// Every radio is switched on at once, and needs this long to find its cell and say so.
	warmUp = 2 * time.Minute
	// alertSpan is the least time from an alert to the next, or to the end. Its last repeat is within it.
	alertSpan = time.Minute
	// textSpan is the time that a text's attempts take.
	textSpan = 30 * time.Second
	// Nodes fail so shortly before an alert that nobody has noticed.
	failureLead = time.Second

	// MaxDuration is that of the longest scenario.
	MaxDuration = 24 * time.Hour
	// MaxAlerts is the most that a scenario may have.
	MaxAlerts = 999

	alertText = "Fire in ward %03d: leave by east stair" // 37 characters
	usualText = "Please call the ward about bed 12 when free."
)

// MinDuration returns the shortest scenario that has room for so many alerts.
func MinDuration(alerts int) time.Duration { return warmUp + time.Duration(alerts)*alertSpan }

// alert is an emergency broadcast and its progress.
type alert struct {
	text    string
	at      time.Duration
	from    int32
	arrived []time.Duration // after how long, by portable; 0 if it has not
}

// script lays out all that people and failures will do.
func (r *run) script() {
	rng := r.random(forAlerts)
	spacing := (r.Duration - warmUp) / time.Duration(r.Alerts)
	for i := range r.Alerts {
		// Each is near the middle of its share of the time, but not in step with anything.
		at := warmUp + time.Duration(i)*spacing + (spacing-alertSpan)/2 + time.Duration(rng.Int64N(int64(5*time.Second)))
		a := &alert{text: fmt.Sprintf(alertText, i+1), at: at, arrived: make([]time.Duration, len(r.portables))}
		r.alerts = append(r.alerts, a)
		r.at(at, func() { r.raise(a, rng) })
	}
	r.at(r.alerts[0].at-failureLead, r.failNodes)

	if len(r.portables) > 1 {
		r.every(forTexts, r.site.Traffic.Texts*float64(len(r.portables)), r.sendText)
	}
	r.every(forBroadcasts, r.site.Traffic.Broadcasts, r.sendBroadcast)
}

// every calls do at random, so many times an hour, from when the site has settled.
func (r *run) every(use uint64, perHour float64, do func(*rand.Rand)) {
	rng := r.random(use)
	var next func(after time.Duration)
	next = func(after time.Duration) {
		if wait := rng.ExpFloat64() / perHour; wait < (r.Duration - textSpan - after).Hours() {
			r.at(after+time.Duration(wait*float64(time.Hour)), func() { do(rng); next(r.now) })
		}
	}
	next(warmUp - textSpan)
}

func (r *run) failNodes() {
	for i, n := range r.site.Nodes {
		r.stations[i].dead = n.Fails
	}
	live := r.liveNodes()
	r.random(forFailures).Shuffle(len(live), func(i, j int) { live[i], live[j] = live[j], live[i] })
	for _, i := range live[:min(int(math.Round(r.Dead*float64(r.fixed))), len(live))] {
		r.stations[i].dead = true
	}
}

func (r *run) liveNodes() (live []int32) {
	for i := range r.fixed {
		if !r.stations[i].dead {
			live = append(live, i)
		}
	}
	return live
}

// inRange reports, for each portable, whether a live node's mean signal reaches its sensitivity.
func (r *run) inRange() []bool {
	in, enough := make([]bool, len(r.portables)), float32(ratio(plainThreshold))
	for _, node := range r.liveNodes() {
		for _, l := range r.stations[node].audience {
			in[l.to-r.fixed] = in[l.to-r.fixed] || l.level >= enough
		}
	}
	return in
}

// raise starts an alert at a random live node, or at a random portable in range of one.
func (r *run) raise(a *alert, rng *rand.Rand) {
	var able []int32
	if !r.FromNode && len(r.portables) > 1 {
		for i, in := range r.inRange() {
			if in {
				able = append(able, r.fixed+int32(i))
			}
		}
	}
	if len(able) == 0 {
		able = r.liveNodes()
	}
	if len(able) == 0 {
		r.err = errors.New("every fixed node has failed, so no alert can be sent: leave at least one alive")
		return
	}
	a.from = able[rng.IntN(len(able))]
	r.err = errors.Join(r.err, r.send(a.from, roamen.Broadcast, roamen.Emergency{Text: a.text}))
}

func (r *run) noteAlert(portable int32, packet *roamen.Packet) {
	text := packet.Body().(roamen.Emergency).Text
	a := r.alerts[slices.IndexFunc(r.alerts, func(a *alert) bool { return a.text == text })]
	if arrived := &a.arrived[portable-r.fixed]; *arrived == 0 {
		*arrived = r.now - a.at
	}
}

func (r *run) send(from int32, to uint16, body roamen.Body) (err error) {
	if from < r.fixed {
		_, err = r.nodes[from].Send(r.now, mesh.Message{To: to, Body: body})
	} else {
		err = r.portable(from).Send(r.now, to, body)
	}
	r.tend(from)
	return err
}

func (r *run) sendText(rng *rand.Rand) {
	count := int32(len(r.portables))
	from := rng.Int32N(count)
	to := (from + 1 + rng.Int32N(count-1)) % count
	r.texts.Sent++
	_ = r.send(r.fixed+from, uint16(r.fixed+to+1), roamen.Text{Text: usualText}) // a refusal shows as a text not delivered
}

func (r *run) sendBroadcast(rng *rand.Rand) {
	if live := r.liveNodes(); len(live) > 0 {
		_ = r.send(live[rng.IntN(len(live))], roamen.Broadcast, roamen.Text{Text: usualText}) // it is only there as load
	}
}
