// Package maxentfile reads and writes maxent model files.
package maxentfile

import (
	"errors"

	"kappa/internal/modelfile/spec"
)

// Parse reads and checks a model file. The caller adds the file's name to an error.
func Parse([]byte) (*spec.Model, error) { return nil, errors.ErrUnsupported }
