package lines

import (
	"bytes"

	"kappa/source/internal/scan"
)

// Sidecar returns a small file of settings as UTF-8 with plain line ends, or nil if there is no such file.
func Sidecar(path string) ([]byte, error) {
	stored, err := scan.Sidecar(path)
	if stored == nil {
		return nil, err
	}
	text := []byte{}
	err = New(path, bytes.NewReader(stored), scan.Options{}, &scan.Sink{}).Each(func(l Line) error {
		text = append(text, l.Text...)
		text = append(text, '\n')
		return nil
	})
	return text, err
}
