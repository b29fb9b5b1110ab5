package keys

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"unicode"
)

const (
	// Extension ends the name of a key's file in the key folder.
	Extension = ".pem"

	maxFileSize = 1 << 20
	maxNameSize = 64
)

// Folder returns the folder of named keys: $ROAM_KEYS, or roam/keys among the user's settings.
func Folder() (string, error) {
	if dir := os.Getenv("ROAM_KEYS"); dir != "" {
		return dir, nil
	}
	dir, err := os.UserConfigDir()
	if err != nil {
		return "", fmt.Errorf("there is no key folder: %w; set ROAM_KEYS to one", err)
	}
	return filepath.Join(dir, "roam", "keys"), nil
}

// IsName reports whether s can name a key. A name has no dot or slash, so it
// cannot lead out of the key folder.
func IsName(s string) bool {
	return s != "" && s[0] != '-' && len(s) <= maxNameSize && !strings.ContainsFunc(s, func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '-' && r != '_'
	})
}

// Locate returns the file of the key that a user means: the one of that name in
// the key folder, or else the file at that path.
func Locate(nameOrPath string) string {
	if dir, err := Folder(); err == nil && IsName(nameOrPath) {
		path := filepath.Join(dir, nameOrPath+Extension)
		if _, err := os.Lstat(path); err == nil {
			return path
		}
	}
	return nameOrPath
}

// File is the contents of a key file.
type File struct {
	Keys []Key
	// Exposed is set if the file holds a secret and other users can read it.
	Exposed bool
}

// Read reads a key file.
func Read(path string) (File, error) {
	file, err := read(path)
	if pathErr := (*fs.PathError)(nil); errors.As(err, &pathErr) {
		err = pathErr.Err
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return File{}, fmt.Errorf(`key %s: %w; "roam keys list" shows your keys, and "roam keys new" makes one`, path, err)
	case errors.Is(err, fs.ErrPermission):
		return File{}, fmt.Errorf("key %s: %w; run as the user who owns it", path, err)
	case err != nil:
		return File{}, fmt.Errorf("key %s: %w", path, err)
	}
	return file, nil
}

func read(path string) (File, error) {
	f, err := os.Open(path)
	if err != nil {
		return File{}, err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return File{}, err
	}
	if info.IsDir() {
		return File{}, fmt.Errorf("%w, being a folder; name a file in it", ErrNoKey)
	}
	contents, err := io.ReadAll(io.LimitReader(f, maxFileSize+1))
	if err != nil {
		return File{}, err
	}
	if len(contents) > maxFileSize {
		return File{}, fmt.Errorf("%w, being over 1 MiB; name a key file", ErrNoKey)
	}
	var file File
	if file.Keys, err = Parse(contents); err != nil {
		return File{}, err
	}
	readable := runtime.GOOS != "windows" && info.Mode().Perm()&0o044 != 0 // Windows has no such bits
	for _, key := range file.Keys {
		file.Exposed = file.Exposed || readable && key.Kind != Public
	}
	return file, nil
}

// Create writes a new file that only its owner can read. It never replaces a
// file or follows a link, and leaves nothing behind if it fails.
func Create(path string, contents []byte) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = f.Write(contents)
	// The public key is handed out next, so the private one must survive a power cut.
	for _, later := range []error{f.Sync(), f.Close()} {
		if err == nil {
			err = later
		}
	}
	if err != nil {
		_ = os.Remove(path) // the first failure is the one to report
	}
	return err
}
