// Bench measures roam beside its peers and rewrites the tables and plots of
// docs/performance.md. Its check command is CI's guard against regressions.
// Run "go run ./bench --help".
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/alecthomas/kong"

	"github.com/roamsdr/roam/bench/internal/check"
	"github.com/roamsdr/roam/bench/internal/neon"
	"github.com/roamsdr/roam/bench/internal/report"
	"github.com/roamsdr/roam/bench/internal/rig"
	"github.com/roamsdr/roam/bench/internal/sensitivity"
	"github.com/roamsdr/roam/bench/internal/speed"
)

var parts = []struct {
	name string
	run  func(*rig.Rig) (report.Report, error)
}{
	{"speed", speed.Run},
	{"sensitivity", sensitivity.Run},
	{"wrong", sensitivity.Wrong},
	{"neon", neon.Run},
}

type measureCmd struct {
	Part  []string `enum:"speed,sensitivity,wrong,neon" default:"speed,sensitivity,wrong,neon" help:"The parts to run."`
	Quick bool     `help:"Use small signals and few rounds, and only print the tables."`
	Docs  string   `type:"existingdir" placeholder:"DIR" help:"Rewrite performance.md and img/ in this folder instead of docs, even with --quick."`
}

func (c *measureCmd) Run(ctx context.Context) error {
	r, err := rig.New(ctx, os.Stderr, c.Quick)
	if err != nil {
		return err
	}
	defer r.Close()
	if c.Docs == "" && !c.Quick {
		c.Docs = filepath.Join(r.Root, "docs")
	}
	if c.Docs != "" {
		// An empty report changes nothing, and shows now that the page can be written.
		if err := (report.Report{}).Write(c.Docs); err != nil {
			return err
		}
	}
	for _, part := range parts {
		if !slices.Contains(c.Part, part.name) {
			continue
		}
		result, err := part.run(r)
		if err != nil {
			return fmt.Errorf("%s: %w", part.name, err)
		}
		for _, table := range result.Tables {
			fmt.Printf("\n%s\n", table)
		}
		if c.Docs != "" {
			if err := result.Write(c.Docs); err != nil {
				return err
			}
		}
	}
	return nil
}

type checkCmd struct {
	Update   bool `xor:"action" help:"Measure a new bench/baseline.json, on a quiet machine."`
	SelfTest bool `xor:"action" help:"Show that deliberate regressions are caught."`
}

func (c *checkCmd) Run(ctx context.Context) error {
	r, err := rig.New(ctx, os.Stderr, false)
	if err != nil {
		return err
	}
	defer r.Close()
	switch {
	case c.Update:
		return check.Update(r, os.Stdout)
	case c.SelfTest:
		return check.SelfTest(r, os.Stdout)
	}
	return check.Run(r, os.Stdout)
}

func main() {
	var commands struct {
		Measure measureCmd `cmd:"" default:"withargs" help:"Measure roam and its peers, and rewrite docs/performance.md. This is the default."`
		Check   checkCmd   `cmd:"" help:"Fail if decode counts, allocations or speed are worse than bench/baseline.json."`
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second Ctrl-C ends the program at once
	line := kong.Parse(&commands, kong.Name("bench"), kong.BindTo(ctx, (*context.Context)(nil)))
	line.FatalIfErrorf(line.Run())
}
