// Package fault marks the errors that users can mend, which exit with status 2.
package fault

import (
	"errors"
	"fmt"
	"io/fs"

	"kappa/spike"
)

type inputError struct{ error }

func (e inputError) Unwrap() []error { return []error{e.error, spike.ErrBadInput} }

// Input formats an error that matches [spike.ErrBadInput].
func Input(format string, args ...any) error {
	return inputError{fmt.Errorf(format, args...)}
}

// Cause strips the operation and path from a file system error, for messages
// that name the file themselves.
func Cause(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}
