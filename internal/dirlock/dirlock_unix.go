//go:build unix

package dirlock

import (
	"errors"
	"os"
	"syscall"
)

// Try locks a folder. On a file system without locks, it succeeds without one.
func Try(dir string) (unlock func(), err error) {
	file, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	if err := syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); errors.Is(err, syscall.EWOULDBLOCK) {
		_ = file.Close()
		return nil, ErrHeld
	}
	return func() { _ = file.Close() }, nil
}
