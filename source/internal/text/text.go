// Package text reads delimited text with one spike on each line.
package text

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/source/internal/scan"
	"kappa/source/internal/timebase"
	"kappa/spike"
)

// sampleLines is how many lines may help to tell unnamed columns apart.
const sampleLines = 1000

// Scan reads a file.
func Scan(path string, options scan.Options, sink *scan.Sink) error {
	file, err := scan.Open(path)
	if err != nil {
		return err
	}
	defer file.Release()
	return Read(path, file, options, sink)
}

// Read reads a stream, which errors call by the given name. If the stream
// is interrupted, the whole lines before that are still delivered.
func Read(name string, stream io.Reader, options scan.Options, sink *scan.Sink) error {
	r := &reader{lines: newLines(name, stream), sink: sink}
	var sample []line
	var end error
	for end == nil && len(sample) < sampleLines {
		var l line
		if l, end = r.next(); end == nil {
			sample = append(sample, line{l.number, bytes.Clone(l.text)})
		}
	}
	if errors.Is(end, spike.ErrBadInput) {
		return end // what is no text at all should not be judged as a table
	}
	if len(sample) > 0 {
		if err := r.begin(sample, options); err != nil {
			return err
		}
	}
	for end == nil {
		var l line
		if l, end = r.next(); end == nil {
			end = r.deliver(l)
		}
	}
	if r.comments > 0 {
		sink.Assume("Skipped %s starting with #.", prose.Count(r.comments, "line"))
	}
	if end == io.EOF { //nolint:errorlint // a wrapped EOF comes from the sink, and is a failure
		return nil
	}
	return end
}

type reader struct {
	lines *lines
	sink  *scan.Sink
	layout
	clock timebase.Clock

	fields [][]byte
	// preamble is the last comment above the table.
	preamble []byte
	begun    bool
	comments int
}

// next returns the next line that is not a comment.
func (r *reader) next() (line, error) {
	for {
		l, err := r.lines.next()
		if err != nil || !l.isComment() {
			r.begun = true
			return l, err
		}
		if r.comments++; !r.begun {
			r.preamble = bytes.Clone(l.text)
		}
	}
}

func (r *reader) begin(sample []line, options scan.Options) (err error) {
	if r.layout, err = findLayout(r.preamble, sample, options); err != nil {
		return r.errorAt(sample[0], err)
	}
	r.Describe(r.names, r.sink)
	if r.clock, err = r.sink.Clock(r.lines.name, options, r.TimeUnit); err != nil {
		return err
	}
	if r.hasHeader {
		sample = sample[1:]
	}
	for _, l := range sample {
		if err := r.deliver(l); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) deliver(l line) (err error) {
	if r.fields, err = splitFields(r.fields[:0], l.text, r.separator); err != nil {
		return r.errorAt(l, err)
	}
	if len(r.fields) < len(r.names) || slices.ContainsFunc(r.fields[len(r.names):], func(extra []byte) bool { return len(extra) > 0 }) {
		return r.errorAt(l, fmt.Errorf("%s has %s where the table has %d; mend the line, or check whether the file was cut short",
			prose.Quote(string(l.text)), prose.Count(len(r.fields), "field"), len(r.names)))
	}
	t, err := r.clock.Parse(r.fields[r.Time])
	if err != nil {
		return r.errorAt(l, fmt.Errorf("the time %s %w", prose.Quote(string(r.fields[r.Time])), err))
	}
	unit, err := r.sink.Unit(r.fields[r.Unit])
	if err != nil {
		return r.errorAt(l, err)
	}
	return r.sink.Spike(t, unit)
}

func (r *reader) errorAt(l line, err error) error {
	return fault.Input("%s, line %d: %w", r.lines.name, l.number, err)
}
