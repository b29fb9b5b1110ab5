package sensitivity

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/roamsdr/roam/bench/internal/report"
	"github.com/roamsdr/roam/internal/trial"
	"github.com/roamsdr/roam/modem"
)

func (s *study) mainTable() report.Table {
	t := report.Table{Name: "sensitivity", Header: []string{"Bursts", "Mode", "On a given channel", "Anywhere in 2.4 MS/s", "Goal", "Bursts a point"}}
	var shed uint64
	for _, c := range s.conditions {
		for m := range modes {
			goal := "none"
			if c.goal[m] != 0 {
				goal = report.Goal(decibels(c.goal[m]), max(c.channel[m].ninety(), c.band[m].ninety()) <= c.goal[m])
			}
			t.Add(c.name, modeName(m), c.channel[m].String(), c.band[m].String(), goal, report.Count(c.narrow)+" and "+report.Count(c.wide))
			shed += c.band[m].shed()
		}
	}
	t.Note = fmt.Sprintf("In the band, %d bursts are on the air at once. `Stats.Shed`, summed over that column's thresholds, is %d.", atOnce, shed)
	return t
}

func modeHeader(first string) []string {
	header := []string{first}
	for m := range modes {
		header = append(header, modeName(m))
	}
	return header
}

func modeRow(first string, cell func(m int) string) []string {
	row := []string{first}
	for m := range modes {
		row = append(row, cell(m))
	}
	return row
}

func (s *study) bandTable() report.Table {
	t := report.Table{Name: "band", Header: modeHeader("44-byte texts at 2.4 MS/s")}
	t.Add(modeRow("One channel, with `--channel`", func(m int) string { return s.tuned[m].String() })...)
	t.Add(modeRow("A full band: 48 streams of bursts, 40 ms between bursts", func(m int) string {
		return fmt.Sprintf("%s, %d shed", s.crowded[m], s.crowded[m].shed())
	})...)
	return t
}

func (s *study) interferenceTable() report.Table {
	t := report.Table{Name: "interference", Header: modeHeader(fmt.Sprintf("Cost on a given channel (goal: at most %d dB)", mostCost))}
	for _, c := range s.interference {
		t.Add(modeRow(c.name, func(m int) string {
			cost := c.channel[m].ninety() - s.white.channel[m].ninety()
			return report.Goal(decibels(math.Round(10*cost)/10+0), cost <= mostCost) // adding 0 turns -0 into 0
		})...)
	}
	both := s.collisions.BothFound()
	t.Note = fmt.Sprintf("Of %s pairs of overlapping `4fsk` texts at 21 and 15 dB, both arrive in %.1f%% (goal: %s).",
		report.Count(len(s.collisions.Heard)/2), 100*both, report.Goal("80%", both >= 0.8))
	return t
}

// perBit returns the energy of a whole burst for each bit that it carries, over N0.
func perBit(esN0, symbols, bits float64) float64 { return esN0 + 10*math.Log10(symbols/bits) }

func (s *study) rivalTable() report.Table {
	t := report.Table{Name: "rivals", Header: []string{"Modem", "90% at Es/N0", "Bytes", "Airtime", "Eb/N0", "Best settings found"}}
	add := func(name string, c curve, bytes, symbols int, settings string) {
		t.Add(name, c.String(), fmt.Sprint(bytes), fmt.Sprintf("%.0f ms", 1000*float64(symbols)/baud),
			decibels(perBit(c.ninety(), float64(symbols), float64(8*bytes))), settings)
	}
	for m, mode := range modes {
		bytes, symbols := textSize(mode)
		add("**roam** "+modeName(m), s.white.channel[m], bytes, symbols, "")
		for _, r := range s.rivals {
			if r.like == mode {
				add(r.name, r.curve, r.best.bytes, r.best.symbols, r.best.name)
			}
		}
	}
	return t
}

// textSize returns what a burst with a 44-byte text carries, and its length.
func textSize(mode modem.Mode) (bytes, symbols int) {
	bytes = len(trial.Text(rand.New(rand.NewPCG(0, 0)), mode, 44))
	return bytes, int(math.Round(modem.Airtime(mode, bytes).Seconds() * baud))
}

func (s *study) rivalPlot() report.Plot {
	p := report.Plot{Name: "sensitivity-peers", Title: "Short packets at 4800 baud in white noise"}
	for m, mode := range modes {
		p.Lines = append(p.Lines, s.white.channel[m].line("roam "+mode.String(), m, false))
	}
	for _, r := range s.rivals {
		colour := slices.Index(modes[:], r.like)
		if r.name == rtl433 {
			colour = len(modes) // it is plain's second rival
		}
		p.Lines = append(p.Lines, r.curve.line(r.name, colour, true))
	}
	return p
}

func (s *study) conditionPlot() report.Plot {
	p := report.Plot{Name: "sensitivity-conditions", Title: "roam with long texts, and with short ones in fading"}
	for _, c := range []*condition{s.long, s.fading} {
		for m, mode := range modes {
			p.Lines = append(p.Lines, c.channel[m].line(mode.String()+", "+c.name, m, c == s.fading))
		}
	}
	return p
}
