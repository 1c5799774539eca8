package text

import (
	"bytes"
	"errors"
	"io"

	"kappa/source/internal/lines"
	"kappa/source/internal/scan"
)

// rowReader takes the fields of a line, without empty ones at its end. The caller adds the place to an error.
type rowReader func(l lines.Line, fields [][]byte) error

// readTable reads a table that is not one of spikes. Unless the file is empty, begin takes the header off the sample.
func readTable(path string, options scan.Options, sink *scan.Sink, begin func(*sample) (rowReader, error)) error {
	return lines.WithFile(path, options, sink, func(input *lines.Reader) error {
		s := &sample{input: input, options: options, sink: sink}
		if err := s.fill(); err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if len(s.lines) == 0 {
			return nil
		}
		s.split()
		readRow, err := begin(s)
		if err != nil {
			return err
		}
		take := func(l lines.Line) error {
			if bytes.Equal(l.Text, s.header) {
				return nil
			}
			fields, err := lines.Split(nil, l.Text, s.separator)
			if err == nil {
				err = readRow(l, lines.Trim(fields))
			}
			if err != nil {
				return input.Fault(l, err)
			}
			return nil
		}
		for _, l := range s.lines {
			if err := take(l); err != nil {
				return err
			}
		}
		defer s.warnOfComments()
		return s.eachLater(take)
	})
}

// cell returns a field, or nil if it is absent or says that it is missing.
func cell(fields [][]byte, column int) []byte {
	if column < 0 || column >= len(fields) || scan.IsMissing(fields[column]) {
		return nil
	}
	return fields[column]
}
