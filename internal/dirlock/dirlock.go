// Package dirlock gives one process at a time a folder. The system frees a lock when its holder dies.
package dirlock

import (
	"errors"
	"time"
)

// ErrHeld says that another has the lock.
var ErrHeld = errors.New("the folder is locked")

// Wait is [Try], repeated while another has the lock.
func Wait(dir string) (unlock func(), err error) {
	for {
		if unlock, err = Try(dir); !errors.Is(err, ErrHeld) {
			return unlock, err
		}
		time.Sleep(10 * time.Millisecond)
	}
}
