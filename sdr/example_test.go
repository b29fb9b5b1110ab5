package sdr_test

import (
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"time"

	"github.com/roamsdr/roam/dsp"
	"github.com/roamsdr/roam/sdr"
)

// A second of silence is written as a compressed SigMF archive, and its last quarter read back.
func Example() {
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "quiet.sigmf.zst")
	if err := record(path); err != nil {
		fmt.Println(err)
	}
	if err := replay(path); err != nil {
		fmt.Println(err)
	}
	// Output:
	// 12000 samples of cs16 from 0.75 s, on 433.5 MHz by the SigMF metadata
}

func record(path string) error {
	w, err := sdr.Create(path, sdr.WriteOptions{Format: dsp.CS16, Rate: 48e3, Centre: 433.5e6})
	if err != nil {
		return err
	}
	defer w.Abort()
	if _, err := w.Write(dsp.CS16.Encode(nil, make([]complex64, 48_000))); err != nil {
		return err
	}
	return w.Close()
}

func replay(path string) error {
	in, err := sdr.Open([]string{path}, sdr.Options{Start: 750 * time.Millisecond})
	if err != nil {
		return err
	}
	defer in.Close()
	for {
		s, err := in.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		raw, err := io.ReadAll(s) // a long recording is better read a block at a time
		if err != nil {
			return err
		}
		samples := s.Format.Decode(nil, raw)
		fmt.Printf("%d samples of %s from %g s, on %g MHz by %s\n", len(samples), s.Format, s.Offset, s.Centre/1e6, s.CentreFrom)
	}
}
