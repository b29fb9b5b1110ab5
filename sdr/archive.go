package sdr

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/roamsdr/roam/sdr/internal/naming"
	"github.com/roamsdr/roam/sdr/internal/sigmf"
)

// Limits on an archive, whose sidecars are all held in memory.
const (
	maxSidecars = 10_000
	maxCaptures = 2 * sigmf.MaxCaptures
)

// A catalogue holds an archive's sidecars, by the member that each describes.
type catalogue struct {
	sidecars map[string]*sidecar
	unused   map[string]bool // the members that SigMF metadata promises
	captures int
	hasSigMF bool
	found    int // members that were taken for recordings
}

func newCatalogue() *catalogue {
	return &catalogue{sidecars: map[string]*sidecar{}, unused: map[string]bool{}}
}

// memberName cleans the name in an archive's header.
func memberName(name string) string {
	return strings.TrimPrefix(path.Clean(strings.ReplaceAll(name, `\`, "/")), "/")
}

// key is the same for a member in any letter case, compressed or not.
func key(member string) string {
	stem, ext, _ := naming.Split(member)
	return strings.ToLower(stem) + ext
}

// isClutter reports the files that macOS adds to archives.
func isClutter(member string) bool {
	return strings.HasPrefix(path.Base(member), "._") || strings.HasPrefix(member, "__MACOSX/") || path.Base(member) == ".DS_Store"
}

func isSidecar(member string) bool {
	_, ext, _ := naming.Split(member)
	return ext == sigmf.MetaExt || ext == portaPackExt
}

// looksRecorded reports whether a member that no sidecar describes is worth opening.
func looksRecorded(member string) bool {
	_, ext, _ := naming.Split(member)
	return naming.Parse(path.Base(member)).Type.Valid() ||
		slices.Contains([]string{".wav", ".rf64", sigmf.DataExt, sigmf.ArchiveExt, ".tar", ".tgz", ".bin", ".raw", ".iq", ".dat"}, ext)
}

// add reads a sidecar, unless it has been read before.
func (c *catalogue) add(member string, size int64, r io.Reader) error {
	stem, ext, _ := naming.Split(member)
	switch {
	case ext == portaPackExt && size > maxPortaPackBytes:
		return nil // some other text
	case size > sigmf.MaxBytes:
		return fmt.Errorf("its member %s has %d bytes, over the limit of %d MiB for metadata", member, size, sigmf.MaxBytes>>20)
	case len(c.sidecars) >= maxSidecars || c.captures > maxCaptures:
		return fmt.Errorf("it has more than %d files of metadata or %d captures; unpack it first", maxSidecars, maxCaptures)
	}
	s := readSidecar(member, r)
	described := member
	if s.isSigMF() {
		described, c.hasSigMF = stem+sigmf.DataExt, true
		if s.meta != nil {
			c.captures += len(s.meta.Captures)
			described = path.Join(path.Dir(member), cmp.Or(s.meta.Dataset, path.Base(described)))
		}
	}
	if k := key(described); c.sidecars[k] == nil {
		c.sidecars[k] = s
		if s.isSigMF() {
			c.unused[k] = true
		}
	}
	return nil
}

func (c *catalogue) sidecarOf(member string) *sidecar {
	if s := c.sidecars[key(member)]; s.isSigMF() {
		return s
	}
	if stem, ext, _ := naming.Split(member); ext == ".c8" || ext == ".c16" {
		return c.sidecars[key(stem+portaPackExt)]
	}
	return nil
}

// member returns the item for a member of archive, without its source.
func (c *catalogue) member(archive item, name string) item {
	c.found++
	delete(c.unused, key(name))
	return item{
		label: archive.label + ":" + name, name: path.Base(name), outer: archive.nameFacts(),
		sidecar: c.sidecarOf(name), piped: archive.piped && name == "-", layers: archive.layers + 1,
	}
}

// finish reports what the archive lacked.
func (c *catalogue) finish() error {
	if missing := slices.Sorted(maps.Keys(c.unused)); len(missing) > 0 {
		s := c.sidecars[missing[0]]
		return cmp.Or(s.err, fmt.Errorf("it holds %s but not the samples, %s; pack the two together", s.path, missing[0]))
	}
	if c.found == 0 {
		return errors.New("no file in the archive is named like a recording; unpack it, and name the file with --format and --rate")
	}
	return nil
}
