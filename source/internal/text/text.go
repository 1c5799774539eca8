// Package text reads delimited text: long, with a spike on each line, wide, with a unit in each column,
// or with the train of one unit on each line.
package text

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"

	"kappa/internal/files"
	"kappa/internal/prose"
	"kappa/internal/spikefile"
	"kappa/source/internal/lines"
	"kappa/source/internal/scan"
	"kappa/spike"
)

var (
	// Format finds the layout from the first lines. It takes any file, so it is tried last.
	Format = newFormat("text", []string{"text", "csv", "tsv"}, findLayout)
	// Wide takes each column for a unit, whatever it holds.
	Wide = newFormat("text, one unit a column", []string{"wide"}, forceWide)
	// Trains takes each line for a unit, whatever it holds.
	Trains = newFormat("text, one unit a line", []string{"trains"}, newTrains)
)

func forceWide(s *sample) (layout, error) { return newWide(s, false) }

// How much of a file may help to find its layout.
const sampleLines, sampleBytes = 1000, 4 << 20

// layout turns the rows of a table into spikes.
type layout interface {
	deliver(l lines.Line, fields [][]byte) error
}

func newFormat(title string, names []string, find func(*sample) (layout, error)) scan.Format {
	f := scan.Format{Names: names, Title: title, Recognise: func(p scan.Probe) bool { return !p.IsDir }}
	f.Variables = names[0] == "text"
	f.Columns = names[0] == "text"
	f.Scan = func(path string, options scan.Options, sink *scan.Sink) error {
		if err := readDescription(path, sink); err != nil {
			return err
		}
		use := func(input *lines.Reader) error { return read(input, find, options, sink) }
		return lines.WithFile(path, options, sink, use)
	}
	f.Read = func(name string, stream io.Reader, options scan.Options, sink *scan.Sink) error {
		return read(lines.New(name, scan.NewStream(name, stream), options, sink), find, options, sink)
	}
	return f
}

// readDescription takes the file that 'kappa convert' writes beside its text, if there is one.
func readDescription(path string, sink *scan.Sink) error {
	path += spikefile.Suffix
	text, err := os.ReadFile(path)
	switch {
	case !files.Exists(path):
		return nil
	case err != nil:
		return scan.Unreadable(path, err)
	}
	if err := sink.Describe(path, text); err != nil {
		return err
	}
	sink.UseTextLabels()
	sink.Assume("The units and the observed time are described in %s.", filepath.Base(path))
	return nil
}

// read delivers the whole lines before an interruption too.
func read(input *lines.Reader, find func(*sample) (layout, error), options scan.Options, sink *scan.Sink) error {
	s := &sample{input: input, options: options, sink: sink}
	end := s.fill()
	if errors.Is(end, spike.ErrBadInput) {
		return end // what is no text at all should not be judged as a table
	}
	if len(s.lines) > 0 {
		s.splitAt(lines.FindSeparator(s.lines))
		table, err := find(s)
		if err != nil {
			return err
		}
		var fields [][]byte
		deliver := func(l lines.Line) (err error) {
			if bytes.Equal(l.Text, s.header) {
				sink.Warn("The header comes again further down, as in files that were joined. " +
					"If the times restart there, recordings are mixed.")
				return nil
			}
			fields, err = lines.Split(fields[:0], l.Text, s.separator)
			if err != nil {
				return input.Fault(l, err)
			}
			return table.deliver(l, fields)
		}
		for _, l := range s.lines {
			if err := deliver(l); err != nil {
				return err
			}
		}
		if end == nil {
			end = s.eachLater(deliver)
		}
	}
	if s.comments.count > 0 {
		sink.Assume("Skipped %s of comment.", prose.Count(s.comments.count, "line"))
	}
	s.warnOfComments()
	if end == io.EOF { //nolint:errorlint // a wrapped EOF comes from the sink, and is a failure
		return nil
	}
	return end
}

// findLayout tries a header that names a unit and a time, then trains in lines or columns, then unnamed columns.
func findLayout(s *sample) (layout, error) {
	if names, found := s.takeNamedHeader(); found {
		return newLong(s, names, s.options)
	}
	unchosen := s.options.UnitColumn+s.options.TimeColumn+s.options.Variable == ""
	switch {
	case unchosen && looksLikeTrains(s):
		return newTrains(s)
	case unchosen && looksWide(s):
		return newWide(s, true)
	}
	return newUnnamed(s)
}
