// Package rig holds what every part of the benchmark needs: the checkout, a
// scratch folder, the compilers, the clocks and a progress bar.
package rig

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"time"

	"github.com/roamsdr/roam/internal/progress"
)

// Rig is the setting of one run.
type Rig struct {
	Root    string // of the checkout
	Peers   string // the folder of the peers' programs
	Scratch string // removed by Close
	Quick   bool

	ctx context.Context
	log io.Writer
}

// New prepares a run that ends early if ctx does, and writes its notes to log.
func New(ctx context.Context, log io.Writer, quick bool) (*Rig, error) {
	out, err := exec.CommandContext(ctx, "go", "list", "-m", "-f", "{{.Dir}}", "github.com/roamsdr/roam").Output()
	root := strings.TrimSpace(string(out))
	if err != nil || root == "" {
		return nil, errors.New(`cannot find roam's source; run "go run ./bench" at the top of its checkout`)
	}
	scratch, err := os.MkdirTemp("", "roam-bench-")
	if err != nil {
		return nil, fmt.Errorf("%w; set TMPDIR to a folder with 2.5 GB free", err)
	}
	shared := cmp.Or(os.Getenv("ROAM_SHARED"), filepath.Join(root, "..", "shared"))
	return &Rig{Root: root, Peers: filepath.Join(shared, "peers"), Scratch: scratch, Quick: quick, ctx: ctx, log: log}, nil
}

// Close removes the scratch folder.
func (r *Rig) Close() error { return os.RemoveAll(r.Scratch) }

// Size chooses between the full size of a job and that of a quick run.
func (r *Rig) Size(full, quick int) int {
	if r.Quick {
		return quick
	}
	return full
}

// Notef writes a line for whoever is watching the run.
func (r *Rig) Notef(format string, args ...any) { fmt.Fprintf(r.log, format+"\n", args...) }

// Have reports whether err is nil. If not, it says that the peer is skipped, and what to install.
func (r *Rig) Have(peer, debianPackages string, err error) bool {
	if err != nil && r.ctx.Err() == nil {
		r.Notef("skipping %s (%v); on Debian: apt install %s", peer, err, debianPackages)
	}
	return err == nil
}

// HavePeerFile reports whether the folder of peers has a program, and says so if not.
func (r *Rig) HavePeerFile(name string) bool {
	_, err := os.Stat(filepath.Join(r.Peers, name))
	if err != nil {
		r.Notef("skipping %s: it is not in %s; set ROAM_SHARED to the folder that holds peers/", name, r.Peers)
	}
	return err == nil
}

// Usage is what a process printed and what it cost.
type Usage struct {
	Output    string
	CPU, Wall time.Duration
}

// Command returns a command that runs in the checkout and dies with the run.
func (r *Rig) Command(args ...string) *exec.Cmd {
	cmd := exec.CommandContext(r.ctx, args[0], args[1:]...)
	cmd.Dir = r.Root
	return cmd
}

// Run runs a program to its end.
func (r *Rig) Run(args ...string) (Usage, error) { return finish(r.Command(args...)) }

func finish(cmd *exec.Cmd) (Usage, error) {
	var stdout, stderr bytes.Buffer
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	start := time.Now()
	if err := cmd.Run(); err != nil {
		return Usage{}, fmt.Errorf("%s: %w", filepath.Base(cmd.Path), complaint(stderr.String(), err))
	}
	return Usage{stdout.String(), cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime(), time.Since(start)}, nil
}

// complaint picks the line that says why a program failed.
func complaint(stderr string, exit error) error {
	for line := range strings.Lines(stderr) {
		exit = errors.New(strings.TrimSpace(line))
		if strings.Contains(strings.ToLower(line), "error") {
			break
		}
	}
	return exit
}

// BuildGo builds a package of the checkout with extra environment variables, and returns the program's path.
func (r *Rig) BuildGo(name, pkg string, env ...string) (string, error) {
	program := filepath.Join(r.Scratch, name)
	cmd := r.Command("go", "build", "-buildvcs=false", "-o", program, pkg)
	cmd.Env = append(append(os.Environ(), "CGO_ENABLED=0"), env...)
	_, err := finish(cmd)
	return program, err
}

// BuildC compiles one file for this processor, and returns the program's path.
func (r *Rig) BuildC(source string, libraries ...string) (string, error) {
	program := filepath.Join(r.Scratch, strings.TrimSuffix(filepath.Base(source), ".c"))
	_, err := r.Run(append([]string{"cc", "-O3", "-march=native", source, "-o", program}, append(libraries, "-lm")...)...)
	return program, err
}

// A Job is one step of a progress bar.
type Job func() error

// InTurn does jobs one after another, as timed ones need.
func (r *Rig) InTurn(label string, jobs []Job) error { return r.do(label, 1, jobs) }

// Together does jobs on every core.
func (r *Rig) Together(label string, jobs []Job) error {
	return r.do(label, runtime.GOMAXPROCS(0), jobs)
}

func (r *Rig) do(label string, workers int, jobs []Job) error {
	r.Notef("%s", label)
	bar := progress.New(r.log, "")
	defer bar.Close()
	ctx, fail := context.WithCancelCause(r.ctx)
	defer fail(nil)
	queue := make(chan Job, len(jobs))
	for _, job := range jobs {
		queue <- job
	}
	close(queue)
	var group sync.WaitGroup
	for range workers {
		group.Go(func() {
			for job := range queue {
				if ctx.Err() != nil {
					return
				}
				bar.Set(int64(len(jobs)-len(queue)-1), int64(len(jobs)))
				if err := job(); err != nil {
					fail(err)
				}
			}
		})
	}
	group.Wait()
	return context.Cause(ctx)
}
