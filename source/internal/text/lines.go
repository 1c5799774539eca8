package text

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"kappa/internal/fault"
)

const maxLineBytes = 1 << 20

// line is a trimmed line that is not blank.
type line struct {
	number int
	text   []byte
}

// isComment spares "#3", which is more likely a unit.
func (l line) isComment() bool {
	return l.text[0] == '#' && (len(l.text) == 1 || l.text[1] < '0' || l.text[1] > '9')
}

// lines reads UTF-8, or UTF-16 with a byte-order mark, with any line ending.
type lines struct {
	name    string
	scanner *bufio.Scanner
	input   io.Reader
	failed  bool
	number  int
}

func newLines(name string, r io.Reader) *lines {
	l := &lines{name: name, input: transform.NewReader(r, unicode.BOMOverride(transform.Nop))}
	l.scanner = bufio.NewScanner(l)
	l.scanner.Buffer(make([]byte, 1<<16), maxLineBytes)
	l.scanner.Split(l.split)
	return l
}

// Read notes a failure, which the scanner would present to split as a clean end.
func (l *lines) Read(p []byte) (int, error) {
	n, err := l.input.Read(p)
	l.failed = err != nil && !errors.Is(err, io.EOF)
	return n, err
}

func (l *lines) split(data []byte, atEnd bool) (advance int, token []byte, err error) {
	for i, c := range data {
		switch {
		case c == '\r' && i+1 == len(data) && !atEnd:
			return 0, nil, nil
		case c == '\r' && i+1 < len(data) && data[i+1] == '\n':
			return i + 2, data[:i], nil
		case c == '\r' || c == '\n':
			return i + 1, data[:i], nil
		}
	}
	// A line cut short by an interruption may end in half a number.
	if atEnd && len(data) > 0 && !l.failed {
		return len(data), data, nil
	}
	return 0, nil, nil
}

// next returns the next line that holds more than separators, or io.EOF. Its
// text is valid until the next call.
func (l *lines) next() (line, error) {
	for l.scanner.Scan() {
		l.number++
		text := l.scanner.Bytes()
		if bytes.IndexByte(text, 0) >= 0 {
			return line{}, fault.Input("%s, line %d: this is binary data, not text; Kappa reads CSV or TSV, Parquet files and Kilosort folders", l.name, l.number)
		}
		if len(bytes.TrimLeft(text, " "+separators)) > 0 {
			return line{l.number, bytes.Trim(text, " ")}, nil
		}
	}
	switch err := l.scanner.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return line{}, fault.Input("%s, line %d: the line is longer than 1 MiB; write one spike a line", l.name, l.number+1)
	case err != nil:
		return line{}, err
	}
	return line{}, io.EOF
}

// separators lists what may part the fields, in order of preference. Failing
// all of them, runs of spaces do.
const separators = "\t;,|"

func findSeparator(text []byte) byte {
	var unquoted []byte
	for i, part := range bytes.Split(text, []byte(`"`)) {
		if i%2 == 0 {
			unquoted = append(unquoted, part...)
		}
	}
	for _, separator := range []byte(separators) {
		if bytes.IndexByte(unquoted, separator) >= 0 {
			return separator
		}
	}
	return ' '
}

// splitFields appends the trimmed fields of one line to dst.
func splitFields(dst [][]byte, text []byte, separator byte) ([][]byte, error) {
	if bytes.IndexByte(text, '"') >= 0 {
		return splitQuoted(dst, text, separator)
	}
	for more := true; more; {
		var field []byte
		field, text, more = bytes.Cut(text, []byte{separator})
		if field = bytes.TrimSpace(field); len(field) > 0 || separator != ' ' {
			dst = append(dst, field)
		}
	}
	return dst, nil
}

func splitQuoted(dst [][]byte, text []byte, separator byte) ([][]byte, error) {
	record := csv.NewReader(bytes.NewReader(text))
	record.Comma, record.TrimLeadingSpace = rune(separator), separator != '\t'
	fields, err := record.Read()
	if err != nil {
		return nil, errors.New(`its quotes do not pair up; quote a whole field, on one line, and double any " inside it`)
	}
	for _, field := range fields {
		dst = append(dst, bytes.TrimSpace([]byte(field)))
	}
	return dst, nil
}
