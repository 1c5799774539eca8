package store

import (
	"bufio"
	"errors"
	"io"
	"os"
	"path/filepath"

	"kappa/internal/fault"
)

// CheckVacant refuses a path that exists, unless it may be replaced.
func CheckVacant(path string, overwrite bool) error {
	if !overwrite && exists(path) {
		return fault.Input("%s exists already; pass --overwrite to replace it, or choose another --out", path)
	}
	return nil
}

// WriteFile makes a single file, which appears whole or not at all. It replaces
// any that is there.
func WriteFile(path string, write func(io.Writer) error) error {
	unwritable := func(err error) error {
		return fault.Temporary("%s: cannot write it: %w; free some space, or give --out a place that you can write to", path, fault.Cause(err))
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return unwritable(err)
	}
	// A folder keeps the file private while it is unfinished, and leaves its mode to the umask.
	staging, err := os.MkdirTemp(filepath.Dir(path), stagingPrefix)
	if err != nil {
		return unwritable(err)
	}
	defer func() { _ = os.RemoveAll(staging) }()
	file, err := os.Create(filepath.Join(staging, "file.tmp"))
	if err != nil {
		return unwritable(err)
	}
	buffered := bufio.NewWriterSize(file, 1<<16)
	failed := write(buffered)
	// A write that failed inside `write` fails the flush again.
	if err := errors.Join(buffered.Flush(), file.Sync(), file.Close()); err != nil {
		return unwritable(err)
	}
	if failed != nil {
		return failed
	}
	if err := os.Rename(file.Name(), path); err != nil {
		return unwritable(err)
	}
	syncDir(filepath.Dir(path))
	return nil
}
