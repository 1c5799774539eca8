package text

import (
	"bytes"
	"math"
	"slices"
	"strconv"

	"kappa/internal/prose"
	"kappa/source/internal/lines"
	"kappa/source/internal/scan"
	"kappa/source/internal/timebase"
)

// maxTitles is how many lines may stand above the header.
const maxTitles = 40

// sample is the start of a file. Titles and the header are taken off it, and the rest is data.
type sample struct {
	input   *lines.Reader
	options scan.Options
	sink    *scan.Sink

	lines     []lines.Line
	rows      [][][]byte
	separator byte
	// preamble is the last comment above the table, which is where NumPy writes a header.
	preamble, header []byte
	comments         comments
}

func (s *sample) fill() error {
	read, err := s.readStart()
	if len(read) > 0 {
		s.comments = newComments(read)
	}
	for _, l := range read {
		switch {
		case !s.comments.skip(l):
			s.lines = append(s.lines, l)
		case len(s.lines) == 0:
			s.preamble = bytes.TrimLeft(l.Text, "#%/ ")
		}
	}
	return err
}

// readStart reads enough lines to find the layout from. Those with a comment mark may turn out not to count.
func (s *sample) readStart() (read []lines.Line, err error) {
	for plain, size := 0, 0; plain < sampleLines && (size < sampleBytes || plain == 0); {
		l, err := s.input.Next()
		if err != nil {
			return read, err
		}
		l.Text = bytes.Clone(l.Text)
		read = append(read, l)
		size += len(l.Text)
		if !l.IsComment() {
			plain++
		}
	}
	return read, nil
}

// eachLater visits the lines after the sample, but for the comments.
func (s *sample) eachLater(visit func(lines.Line) error) error {
	return s.input.Each(func(l lines.Line) error {
		if s.comments.skip(l) {
			return nil
		}
		return visit(l)
	})
}

func (s *sample) splitAt(separator byte) {
	s.separator = separator
	s.rows = nil
	for _, l := range s.lines {
		fields, _ := lines.Split(nil, l.Text, s.separator) // a bad line is reported when it is read
		s.rows = append(s.rows, lines.Trim(fields))
	}
}

func hasNumber(row [][]byte) bool { return slices.ContainsFunc(row, lines.IsNumeric) }

// takeTitles drops the first n lines, and says so.
func (s *sample) takeTitles(n int) {
	for t, l := range s.lines[:n] {
		say := s.sink.Assume
		if len(s.rows[t]) > 1 && hasNumber(s.rows[t]) {
			say = s.sink.Warn
		}
		say("Line %d stands above the table, and is skipped: %s.", l.Number, prose.Quote(string(l.Text)))
	}
	s.lines, s.rows = s.lines[n:], s.rows[n:]
}

// takeHeader drops the header, and the titles above it.
func (s *sample) takeHeader(at int) []string {
	s.takeTitles(at)
	names := lines.Strings(s.rows[0])
	s.header = s.lines[0].Text
	s.lines = s.lines[1:]
	s.rows = s.rows[1:]
	return names
}

// takeNamedHeader looks for a line that names a unit and a time column, best one with a time below it.
func (s *sample) takeNamedHeader() ([]string, bool) {
	found := -1
	for at, row := range s.rows[:min(len(s.rows), maxTitles)] {
		columns, err := scan.FindColumns(lines.Strings(row), s.options)
		if err != nil || hasNumber(row) {
			continue
		}
		below := s.rows[min(at+1, len(s.rows)-1)]
		timeBelow := columns.Time < len(below) && lines.IsNumeric(below[columns.Time])
		if timeBelow && (at == 0 || s.options.TimeColumn == "" || at <= s.firstData()) {
			return s.takeHeader(at), true
		}
		if found < 0 && at <= s.firstData() {
			found = at
		}
	}
	if found < 0 {
		return nil, false
	}
	return s.takeHeader(found), true
}

// firstData finds the first row that has a number and is more than a title.
func (s *sample) firstData() int {
	last := s.rows[len(s.rows)-1]
	for at, row := range s.rows[:min(len(s.rows), maxTitles)] {
		words := countWords(row)
		likeLast := len(row) == len(last) && len(row) > 1 && words <= countWords(last)+1
		if hasNumber(row) && (words == 0 || likeLast) {
			return at
		}
	}
	return min(len(s.rows), 1)
}

func countWords(row [][]byte) int { return len(slices.DeleteFunc(slices.Clone(row), isValue)) }

func isValue(field []byte) bool { return lines.IsNumeric(field) || scan.IsMissing(field) }

// commentedHeader returns the names in the last comment above the table.
func (s *sample) commentedHeader() []string {
	if len(s.preamble) == 0 {
		return nil
	}
	fields, _ := lines.Split(nil, s.preamble, lines.FindSeparator([]lines.Line{{Text: s.preamble}}))
	return lines.Strings(lines.Trim(fields))
}

// notation settles the decimal mark from the chosen columns.
func (s *sample) notation(isChosen func(column int) bool) (*lines.Notation, error) {
	var numbers [][]byte
	for _, row := range s.rows {
		for c, field := range row {
			if isChosen(c) {
				numbers = append(numbers, field)
			}
		}
	}
	notation, err := lines.FindNotation(s.options.Decimal, numbers, s.separator)
	if err != nil {
		return nil, s.input.Fault(s.lines[0], err)
	}
	if notation.DecimalComma {
		s.sink.Assume("Numbers have a decimal comma.")
	}
	return notation, nil
}

// profile summarises the numbers in a column, from a row on.
func (s *sample) profile(column, from int) *scan.Profile {
	p := &scan.Profile{}
	for _, row := range s.rows[from:] {
		if column < len(row) && !scan.IsMissing(row[column]) {
			p.Add(roughValue(row[column], s.options.Decimal == "point"))
		}
	}
	return p
}

// roughValue reads a number before the notation is known, and is NaN for text.
func roughValue(field []byte, preferPoint bool) float64 {
	comma := !preferPoint && bytes.LastIndexByte(field, ',') > bytes.LastIndexByte(field, '.')
	for _, notation := range []lines.Notation{{DecimalComma: comma}, {DecimalComma: !comma}} {
		if plain := notation.Plain(field); timebase.IsNumber(plain) {
			value, _ := strconv.ParseFloat(string(plain), 64) // an overflow is reported when the line is read
			return value
		}
	}
	return math.NaN()
}
