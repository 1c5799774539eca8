package scan

import (
	"os"

	"kappa/internal/fault"
)

// File is a file open for reading.
type File struct {
	*os.File
	Size int64
}

// Open opens a file, with an error fit to show.
func Open(path string) (*File, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, Unreadable(path, err)
	}
	opened := &File{File: file}
	stat, err := file.Stat()
	if err != nil {
		opened.Release()
		return nil, Unreadable(path, err)
	}
	opened.Size = stat.Size()
	return opened, nil
}

// Release closes the file. Nothing was written, so nothing can be lost.
func (f *File) Release() { _ = f.Close() }

// Unreadable words a file system error.
func Unreadable(path string, err error) error {
	return fault.Input("%s: cannot read it: %w; check the path and its permissions", path, fault.Cause(err))
}
