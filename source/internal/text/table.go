package text

import (
	"bytes"
	"errors"
	"io"
	"slices"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/source/internal/lines"
	"kappa/source/internal/scan"
)

// Table is text that holds something other than spikes. Package table is what reads it.
type Table struct {
	// Names is nil if there is no header.
	Names []string

	*sample
	// top is the header, or else the first line.
	top lines.Line
}

// OpenTable reads the start of a table, up to the first line that isHeader accepts.
func OpenTable(
	input *lines.Reader, options scan.Options, sink *scan.Sink, isHeader func(names []string) bool,
) (*Table, error) {
	s := &sample{input: input, options: options, sink: sink}
	if err := s.fill(); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	t := &Table{sample: s}
	if len(s.lines) == 0 {
		return t, nil
	}
	t.top = s.lines[0]
	at := t.findHeader(isHeader)
	switch commented := s.commentedHeader(); {
	case at >= 0:
		t.top = s.lines[at]
		t.Names = s.takeHeader(at)
	case len(commented) == len(s.rows[0]) && isHeader(commented):
		t.Names = commented
	}
	if t.Names != nil && hasRowNames(s, len(t.Names)) {
		t.Names = append([]string{""}, t.Names...)
	}
	return t, nil
}

// findHeader returns the line of the header, or -1, and settles the separator. The header shows that better than
// the rows do, whose text may hold numbers between spaces.
func (t *Table) findHeader(isHeader func(names []string) bool) int {
	found := lines.FindSeparator(t.lines)
	separators := []byte(lines.Separators)
	if found != ' ' {
		separators = append([]byte{found}, separators...)
	}
	for try, separator := range append(separators, found) {
		t.splitAt(separator)
		at := slices.IndexFunc(t.rows[:min(len(t.rows), maxTitles)], func(row [][]byte) bool {
			isLastTry := try == len(separators)
			return (len(row) > 1 || isLastTry) && isHeader(lines.Strings(row))
		})
		if at >= 0 {
			return at
		}
	}
	return -1
}

// Head returns the first rows.
func (t *Table) Head() [][][]byte { return t.rows }

// Notation settles the decimal mark from some columns.
func (t *Table) Notation(columns ...int) (*lines.Notation, error) {
	return t.notation(func(column int) bool { return slices.Contains(columns, column) })
}

// Fault places an error at the header.
func (t *Table) Fault(err error) error {
	if t.top.Number == 0 {
		return fault.Input("%s: %w", t.input.Name, err)
	}
	return t.input.Fault(t.top, err)
}

// Each visits the rows, without the empty fields at their end, and adds the line to an error.
func (t *Table) Each(visit func(fields [][]byte) error) error {
	take := func(l lines.Line) error {
		if bytes.Equal(l.Text, t.header) {
			return nil
		}
		if err := t.visitLine(l, visit); err != nil {
			return t.input.Fault(l, err)
		}
		return nil
	}
	for _, l := range t.lines {
		if err := take(l); err != nil {
			return err
		}
	}
	err := t.eachLater(take)
	if t.comments.count > 0 {
		t.sink.Assume("Skipped %s of comment.", prose.Count(t.comments.count, "line"))
	}
	t.warnOfComments()
	return err
}

func (t *Table) visitLine(l lines.Line, visit func(fields [][]byte) error) error {
	fields, err := lines.Split(nil, l.Text, t.separator)
	if err != nil {
		return err
	}
	fields = lines.Trim(fields)
	if t.Names != nil && len(fields) > len(t.Names) {
		return wrongWidth(l, len(fields), len(t.Names))
	}
	return visit(fields)
}
