package blackbox

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"sync"

	"github.com/roamsdr/roam/sdr"
)

const (
	// MinQuota is the smallest quota that holds a useful recording.
	MinQuota = 1 << 20
	// metadataRoom is enough for maxNotes annotations.
	metadataRoom = 128 << 10
	// unfinished is the subfolder in which a recording is written. A crash leaves nothing elsewhere.
	unfinished = ".unfinished"
)

// ownName matches the files that may be deleted. They are ordered by their
// number, since the date can step either way.
var ownName = regexp.MustCompile(`^(\d{6,18})-\d{8}T\d{6}Z-[a-z]+\.sigmf-(?:data|meta)$`)

// A Folder holds the recordings of one or more boxes. It is made at the first save.
type Folder struct {
	Path string
	busy sync.Mutex
}

type file struct {
	name   string
	number uint64
	size   int64
}

// write saves a recording, having deleted the oldest to make room.
func (f *Folder) write(r recording, quota int64) (string, error) {
	scratch := filepath.Join(f.Path, unfinished)
	if err := cmp.Or(os.RemoveAll(scratch), os.MkdirAll(scratch, 0o700)); err != nil {
		return "", err
	}
	defer os.RemoveAll(scratch)
	room := quota - metadataRoom
	for _, piece := range r.pieces {
		room -= int64(len(piece))
	}
	last, err := f.shrink(room)
	if err != nil {
		return "", err
	}
	name := fmt.Sprintf("%06d-%s-%s.sigmf-", last+1, r.options.Time.UTC().Format("20060102T150405Z"), r.reason)
	if err := writePair(filepath.Join(scratch, name+"meta"), r); err != nil {
		return "", err
	}
	for _, part := range []string{"data", "meta"} {
		if err := os.Rename(filepath.Join(scratch, name+part), filepath.Join(f.Path, name+part)); err != nil {
			return "", err
		}
	}
	return filepath.Join(f.Path, name+"meta"), nil
}

func writePair(path string, r recording) error {
	w, err := sdr.Create(path, r.options)
	if err != nil {
		return err
	}
	defer w.Abort()
	for _, piece := range r.pieces {
		if _, err := w.Write(piece); err != nil {
			return err
		}
	}
	if err := w.Annotate(r.notes...); err != nil {
		return err
	}
	return w.Close()
}

// shrink deletes the oldest recordings until the rest fit room, and returns the highest number met.
func (f *Folder) shrink(room int64) (last uint64, err error) {
	files, err := f.newestFirst()
	if err != nil || len(files) == 0 {
		return 0, err
	}
	var firstKept uint64
	for _, file := range files {
		if room -= file.size; room < 0 {
			firstKept = file.number + 1
			break
		}
	}
	for _, file := range files {
		if file.number < firstKept {
			err = cmp.Or(err, os.Remove(filepath.Join(f.Path, file.name)))
		}
	}
	return files[0].number, err
}

func (f *Folder) newestFirst() ([]file, error) {
	entries, err := os.ReadDir(f.Path)
	var files []file
	for _, entry := range entries {
		match := ownName.FindStringSubmatch(entry.Name())
		if info, err := entry.Info(); err == nil && match != nil {
			number, _ := strconv.ParseUint(match[1], 10, 64) // 18 digits fit
			files = append(files, file{entry.Name(), number, info.Size()})
		}
	}
	slices.SortFunc(files, func(a, b file) int { return cmp.Compare(b.number, a.number) })
	return files, err
}
