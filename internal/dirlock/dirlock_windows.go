package dirlock

import (
	"errors"
	"path/filepath"
	"syscall"
)

const (
	deleteOnClose                  = 0x04000000
	sharingViolation syscall.Errno = 32
)

// Try locks a folder, by a file in it that cannot be shared.
func Try(dir string) (unlock func(), err error) {
	name, err := syscall.UTF16PtrFromString(filepath.Join(dir, ".lock"))
	if err != nil {
		return nil, err
	}
	handle, err := syscall.CreateFile(name, syscall.GENERIC_WRITE, 0, nil, syscall.OPEN_ALWAYS, deleteOnClose, 0)
	if errors.Is(err, sharingViolation) {
		return nil, ErrHeld
	}
	return func() { _ = syscall.CloseHandle(handle) }, err
}
