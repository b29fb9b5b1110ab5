package sdr

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/roamsdr/roam/sdr/internal/naming"
	"github.com/roamsdr/roam/sdr/internal/sigmf"
)

const stdinName = "standard input"

// A file holds samples. It is on disk, or it is standard input.
type file struct {
	given   string      // the path that was asked for, which may be its sidecar's
	path    string      // "-" for standard input
	info    fs.FileInfo // nil for a reader that is no file
	sidecar *sidecar
	err     error // why it cannot be read, to be told in its turn
}

func (f *file) regular() bool { return f.info != nil && f.info.Mode().IsRegular() }

// findFiles pairs each path with its sidecar or its samples. Naming both, as a
// shell's wildcard does, reads the pair once.
func findFiles(paths []string, stdin io.Reader) ([]*file, error) {
	if len(paths) == 0 {
		return nil, errors.New("no recording to read: name a file, or - for standard input")
	}
	var files []*file
	byPath := map[string]*file{}
	for _, path := range paths {
		f, err := findFile(path, stdin)
		if err != nil {
			return nil, err
		}
		switch twin := byPath[filepath.Clean(f.path)]; {
		case twin != nil && path == "-":
			return nil, errors.New("standard input can be read only once; give - once")
		case twin != nil && twin.given != f.given && (twin.sidecar != nil || f.sidecar != nil):
			if twin.sidecar == nil {
				*twin = *f
			}
		default:
			files = append(files, f)
			byPath[filepath.Clean(f.path)] = f
		}
	}
	return files, nil
}

func findFile(path string, stdin io.Reader) (*file, error) {
	f := &file{given: path, path: path}
	if path == "-" {
		if osFile, ok := stdin.(*os.File); ok {
			f.info, _ = osFile.Stat() // if this fails, so will reading
		}
		return f, nil
	}
	var err error
	if f.info, err = os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		if f.path = sibling(strings.TrimSuffix(path, "."), sigmf.MetaExt); f.path == "" {
			return nil, fmt.Errorf("%s: %w; check the name", path, errors.Unwrap(err))
		}
		f.info, err = os.Stat(f.path)
	}
	switch {
	case err != nil:
		return nil, about(path, err)
	case f.info.IsDir():
		f.err = fmt.Errorf("it is a directory; name the recordings in it, as in %s", filepath.Join(path, "*"))
	case f.regular():
		f.err = f.pair()
	}
	return f, nil
}

// pair finds the sidecar of a file of samples, or the samples of a sidecar.
func (f *file) pair() (err error) {
	stem, ext, _ := naming.Split(f.path)
	switch ext {
	case sigmf.DataExt:
		f.sidecar = loadSidecar(sibling(stem, sigmf.MetaExt))
	case ".c8", ".c16":
		f.sidecar = loadSidecar(sibling(stem, portaPackExt))
	case portaPackExt:
		if samples := sibling(stem, ".c16", ".c8"); samples != "" {
			f.sidecar, f.path = loadSidecar(f.path), samples
			f.info, err = os.Stat(samples)
		}
	case sigmf.MetaExt:
		f.sidecar = loadSidecar(f.path)
		wanted := filepath.Base(stem) + sigmf.DataExt
		if meta := f.sidecar.meta; meta != nil && meta.Dataset != "" {
			wanted = meta.Dataset
		}
		samples := filepath.Join(filepath.Dir(f.path), wanted)
		if _, err := os.Stat(samples); err != nil {
			stem, ext, _ = naming.Split(samples)
			samples = sibling(stem, ext)
		}
		if samples == "" {
			return cmp.Or(f.sidecar.err, fmt.Errorf("its samples are missing; put %s beside it", wanted))
		}
		if f.info, err = os.Stat(samples); err == nil && !f.regular() {
			return fmt.Errorf("its samples, %s, are not an ordinary file", wanted)
		}
		f.path = samples
	}
	return err
}

// sibling returns the ordinary file with this stem and one of these extensions,
// in any letter case and under any compression, or "".
func sibling(stem string, exts ...string) string {
	isFile := func(path string) bool {
		info, err := os.Stat(path)
		return err == nil && info.Mode().IsRegular()
	}
	for _, ext := range exts {
		for _, path := range []string{stem + ext, stem + strings.ToUpper(ext)} {
			if isFile(path) {
				return path
			}
		}
	}
	dir, base := filepath.Split(stem)
	entries, _ := os.ReadDir(filepath.Clean(dir)) // a directory that cannot be listed shows no sibling
	found := ""
	for _, entry := range entries {
		other, ext, _ := naming.Split(entry.Name())
		if strings.EqualFold(other, base) && slices.Contains(exts, ext) && (found == "" || other == base) && isFile(dir+entry.Name()) {
			found = dir + entry.Name()
		}
	}
	return found
}

// loadSidecar returns nil for the path "".
func loadSidecar(path string) *sidecar {
	if path == "" {
		return nil
	}
	f, err := os.Open(path)
	if err != nil {
		return &sidecar{path: path, err: err}
	}
	defer f.Close()
	return readSidecar(path, f)
}

// uses reports whether the file at path is one that in reads.
func (in *Input) uses(path string) bool {
	target, err := os.Stat(path)
	if err != nil || !target.Mode().IsRegular() {
		return false
	}
	return slices.ContainsFunc(in.files, func(f *file) bool {
		if f.sidecar != nil {
			if info, err := os.Stat(f.sidecar.path); err == nil && os.SameFile(info, target) {
				return true
			}
		}
		return f.info != nil && os.SameFile(f.info, target)
	})
}
