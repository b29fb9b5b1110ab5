// Package check guards against regressions. It measures decode counts,
// allocations and speed, and compares them with a committed baseline.
package check

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/roamsdr/roam/bench/internal/rig"
	"github.com/roamsdr/roam/internal/cpu"
)

const (
	// Rounding differs between processors, and turns a few marginal bursts.
	burstsAllowed = 6
	// Pools grow a little with the order of events.
	allocationsAllowed = 4
	// How much slower work may be on the baseline's processor, and on another,
	// which may favour the yardstick.
	slowerAllowed, slowerElsewhere = 1.25, 1.8
	// Work that seems slow is timed so many times over before it fails.
	attempts = 4
	// A neighbour on a shared host can crowd the caches for minutes, which slows the
	// receiver more than the yardstick. So the real check waits and tries again.
	secondChances, pause = 4, 30 * time.Second
)

const updateHint = `if that is meant, run "go run ./bench check --update" and commit bench/baseline.json`

// figures are values by name.
type figures map[string]float64

type baseline struct {
	Processor string `json:"processor"`
	// Decoded is the bursts that arrived, less a penalty for each wrong one.
	Decoded figures `json:"decoded"`
	// Allocations is those in one pass over a signal.
	Allocations figures `json:"allocations"`
	// Time is CPU time over the yardstick's.
	Time figures `json:"time"`
}

// A fault is a deliberate regression. The zero fault is none.
type fault struct {
	lossDB    float64
	garbage   bool // an allocation for each block of samples
	extraWork bool // half as much again
	plainGo   bool // as the noasm tag gives
}

// A rule says which figures are regressions.
type rule struct {
	what  string
	limit func(was float64) float64
	floor bool // the limit is a least value
}

var (
	decodedRule     = rule{"decoded", func(was float64) float64 { return was - burstsAllowed }, true}
	allocationsRule = rule{"allocations", func(was float64) float64 { return was + allocationsAllowed }, false}
)

func timeRule(slower float64) rule {
	return rule{"time", func(was float64) float64 { return was * slower }, false}
}

// judge prints each figure, and returns the names of those that broke the rule or have no baseline.
func (r rule) judge(out io.Writer, was, now figures) (broken []string) {
	for _, name := range slices.Sorted(maps.Keys(now)) {
		before, known := was[name]
		limit, verdict := r.limit(before), "ok"
		if within := r.floor && now[name] >= limit || !r.floor && now[name] <= limit; !known || !within {
			broken, verdict = append(broken, r.what+": "+name), "FAIL"
		}
		fmt.Fprintf(out, "%-4s  %-11s  %-34s  %7.4g  baseline %7.4g  limit %7.4g\n", verdict, r.what, name, now[name], before, limit)
	}
	return broken
}

func baselinePath(r *rig.Rig) string { return filepath.Join(r.Root, "bench", "baseline.json") }

func load(r *rig.Rig) (b baseline, _ error) {
	text, err := os.ReadFile(baselinePath(r))
	if err == nil {
		err = json.Unmarshal(text, &b)
	}
	if err != nil {
		return b, fmt.Errorf(`read the baseline: %w; "go run ./bench check --update" writes a new one`, err)
	}
	return b, nil
}

// Update measures a new baseline and writes it.
func Update(r *rig.Rig, out io.Writer) error {
	b := baseline{Processor: rig.Processor()}
	work, err := newWorkloads()
	if err != nil {
		return err
	}
	if b.Decoded, err = decodeCounts(r, fault{}); err != nil {
		return err
	}
	b.Allocations = work.allocations(fault{})
	if b.Time, err = work.times(r, fault{}, func(figures) bool { return false }); err != nil {
		return err
	}
	text, err := json.MarshalIndent(b, "", "  ")
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "%s\n", text)
	return os.WriteFile(baselinePath(r), append(text, '\n'), 0o644)
}

// A checker compares the code with the baseline.
type checker struct {
	*rig.Rig
	baseline
	work   workloads
	slower float64
	out    io.Writer
}

func newChecker(r *rig.Rig, out io.Writer) (c *checker, err error) {
	c = &checker{Rig: r, out: out, slower: slowerAllowed}
	if c.baseline, err = load(r); err != nil {
		return nil, err
	}
	c.work, err = newWorkloads()
	return c, err
}

func (c *checker) decoded(f fault) ([]string, error) {
	now, err := decodeCounts(c.Rig, f)
	return decodedRule.judge(c.out, c.Decoded, now), err
}

func (c *checker) allocations(f fault) ([]string, error) {
	return allocationsRule.judge(c.out, c.Allocations, c.work.allocations(f)), nil
}

func (c *checker) time(f fault) ([]string, error) {
	rule := timeRule(c.slower)
	now, err := c.work.times(c.Rig, f, func(now figures) bool { return len(rule.judge(io.Discard, c.Time, now)) == 0 })
	return rule.judge(c.out, c.Time, now), err
}

// patientTime is time, measured again after a pause for as long as it seems slow.
func (c *checker) patientTime(f fault) ([]string, error) {
	broken, err := c.time(f)
	for chance := 0; chance < secondChances && len(broken) > 0 && err == nil; chance++ {
		fmt.Fprintf(c.out, "Timing again in %v, in case the machine is busy.\n", pause)
		time.Sleep(pause)
		broken, err = c.time(f)
	}
	return broken, err
}

// Run fails if anything has regressed.
func Run(r *rig.Rig, out io.Writer) error {
	c, err := newChecker(r, out)
	if err != nil {
		return err
	}
	if here := rig.Processor(); here != c.Processor {
		c.slower = slowerElsewhere
		fmt.Fprintf(out, "The baseline is from %s and this is %s, so times may be %g times as long.\n", c.Processor, here, c.slower)
	}
	var regressions []string
	for _, part := range []func(fault) ([]string, error){c.decoded, c.allocations, c.patientTime} {
		broken, err := part(fault{})
		if err != nil {
			return err
		}
		regressions = append(regressions, broken...)
	}
	if len(regressions) > 0 {
		return fmt.Errorf("worse than the baseline: %s; %s", strings.Join(regressions, "; "), updateHint)
	}
	return nil
}

// SelfTest fails unless the check catches each of some deliberate regressions.
func SelfTest(r *rig.Rig, out io.Writer) error {
	if !cpu.Vector {
		return errors.New("the self-test turns the vector code off, and here it is off already; use AVX2 or NEON, without the noasm tag")
	}
	c, err := newChecker(r, io.Discard)
	if err != nil {
		return err
	}
	if here := rig.Processor(); here != c.Processor {
		fmt.Fprintf(out, "The baseline is from %s and this is %s, so its times are measured afresh.\n", c.Processor, here)
		if c.Time, err = c.work.times(r, fault{}, func(figures) bool { return false }); err != nil {
			return err
		}
	}
	for _, test := range []struct {
		name  string
		fault fault
		part  func(fault) ([]string, error)
		of    figures
	}{
		{"0.3 dB less sensitivity", fault{lossDB: 0.3}, c.decoded, c.Decoded},
		{"an allocation for each block", fault{garbage: true}, c.allocations, c.Allocations},
		{"half as much work again", fault{extraWork: true}, c.time, c.Time},
		{"no vector code", fault{plainGo: true}, c.time, c.Time},
	} {
		broken, err := test.part(test.fault)
		if err != nil {
			return err
		}
		if len(broken) == 0 {
			return fmt.Errorf(`the check missed %s; if the code has improved, run "go run ./bench check --update" and commit bench/baseline.json`, test.name)
		}
		fmt.Fprintf(out, "caught %s, in %d of %d figures\n", test.name, len(broken), len(test.of))
	}
	return nil
}
