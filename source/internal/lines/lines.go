// Package lines reads text files by line and by field, whatever their encoding and line ending.
package lines

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"regexp"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/source/internal/scan"
	"kappa/spike"
)

// maxLineBytes leaves room for a train of some millions of spikes.
const maxLineBytes = 32 << 20

// Line is a trimmed line that is not blank.
type Line struct {
	Number int
	Text   []byte
}

var spreadsheetError = regexp.MustCompile(`^#(N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?|NULL!)`)

// IsComment reports whether a line starts with a comment mark.
// It spares "#3", which is more likely a unit, and the error values of spreadsheets.
func (l Line) IsComment() bool {
	text := bytes.TrimPrefix(l.Text, []byte(`"`))
	if len(text) == 0 || text[0] >= '0' || spreadsheetError.Match(text) {
		return false
	}
	return (text[0] == '#' || text[0] == '%') && (len(text) == 1 || text[1] < '0' || text[1] > '9') ||
		bytes.HasPrefix(text, []byte("//"))
}

// Reader yields the lines of one file.
type Reader struct {
	Name string

	sink    *scan.Sink
	scanner *bufio.Scanner
	input   io.Reader
	failed  bool
	number  int
	// searched is how much of a long line is known to hold no line ending.
	searched int
}

// Encoding looks up a name such as "windows-1251", and returns nil for "".
func Encoding(name string) (encoding.Encoding, error) {
	found, err := htmlindex.Get(name)
	if err != nil && name != "" {
		return nil, fault.Input("--encoding: unknown encoding %q; use a name such as utf-8, windows-1252, "+
			"macintosh or shift_jis", name)
	}
	return found, nil
}

// New reads a stream, which errors call by the given name.
func New(name string, stream io.Reader, options scan.Options, sink *scan.Sink) *Reader {
	sink.Textual = true
	buffered := bufio.NewReader(stream)
	start, _ := buffered.Peek(4) // an error comes again on reading
	decoder := unicode.BOMOverride(transform.Nop)
	switch given, _ := Encoding(options.Encoding); {
	case string(start) == "\xff\xfe\x00\x00" || string(start) == "\x00\x00\xfe\xff":
		decoder = utf32.UTF32(utf32.BigEndian, utf32.ExpectBOM).NewDecoder()
	case given != nil:
		decoder = unicode.BOMOverride(given.NewDecoder())
	case len(start) == 4 && start[0] != 0 && start[1] == 0 && start[2] != 0 && start[3] == 0:
		decoder = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	case len(start) == 4 && start[0] == 0 && start[1] != 0 && start[2] == 0 && start[3] != 0:
		decoder = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
	}
	r := &Reader{Name: name, sink: sink, input: transform.NewReader(buffered, decoder)}
	r.scanner = bufio.NewScanner(r)
	r.scanner.Buffer(make([]byte, 1<<16), maxLineBytes)
	r.scanner.Split(r.split)
	return r
}

// WithFile opens a file for the duration of a call.
func WithFile(path string, options scan.Options, sink *scan.Sink, use func(*Reader) error) error {
	stream, err := scan.OpenStream(path)
	if err != nil {
		return err
	}
	defer stream.Release()
	return use(New(path, stream, options, sink))
}

// Read notes a failure, which the scanner would present to split as a clean end.
func (r *Reader) Read(p []byte) (int, error) {
	n, err := r.input.Read(p)
	r.failed = err != nil && !errors.Is(err, io.EOF)
	return n, err
}

func (r *Reader) split(data []byte, atEnd bool) (advance int, token []byte, err error) {
	from := r.searched
	r.searched = 0
	for i := from; i < len(data); i++ {
		switch c := data[i]; {
		case c > '\r':
		case c == '\r' && i+1 == len(data) && !atEnd:
			return 0, nil, nil
		case c == '\r' && i+1 < len(data) && data[i+1] == '\n':
			return i + 2, data[:i], nil
		case c == '\r' || c == '\n':
			return i + 1, data[:i], nil
		}
	}
	// A line cut short by an interruption may end in half a number.
	if atEnd && len(data) > 0 && !r.failed {
		return len(data), data, nil
	}
	r.searched = len(data)
	return 0, nil, nil
}

// Next returns the next line that holds more than separators, or io.EOF. Its
// text is valid until the next call.
func (r *Reader) Next() (Line, error) {
	for r.scanner.Scan() {
		r.number++
		text := r.scanner.Bytes()
		if bytes.IndexByte(text, 0) >= 0 {
			return Line{}, fault.Input("%s, line %d: this is binary data, "+
				"neither text nor another format that Kappa knows; 'kappa inspect --help' lists those",
				r.Name, r.number)
		}
		if !utf8.Valid(text) {
			text, _ = charmap.Windows1252.NewDecoder().Bytes(text) // every byte has a meaning
			r.sink.Warn("The text is not UTF-8, and was read as Windows-1252. If labels look wrong, pass --encoding.")
		}
		// Files that were joined keep their marks, and DOS ends a file with Ctrl-Z.
		text = bytes.TrimSuffix(bytes.TrimPrefix(text, []byte("\ufeff")), []byte("\x1a"))
		if len(bytes.TrimLeft(text, ` "`+Separators)) > 0 {
			return Line{r.number, bytes.Trim(text, " ")}, nil
		}
	}
	switch err := r.scanner.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return Line{}, fault.Input("%s, line %d: the line is longer than 32 MiB; write one spike a line",
			r.Name, r.number+1)
	case err != nil:
		return Line{}, err
	}
	return Line{}, io.EOF
}

// Each visits the remaining lines.
func (r *Reader) Each(visit func(Line) error) error {
	for {
		l, err := r.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = visit(l)
		}
		if err != nil {
			return err
		}
	}
}

// Fault places an error at a line.
func (r *Reader) Fault(l Line, err error) error {
	return fault.Input("%s, line %d: %w", r.Name, l.Number, err)
}

// BadTime words an error that completes a sentence about a time.
func (r *Reader) BadTime(l Line, field []byte, err error) error {
	return fault.Input("%s, line %d: the time %s %w", r.Name, l.Number, prose.Quote(string(field)), err)
}

// Spike delivers a spike from the fields of a line.
func (r *Reader) Spike(l Line, t spike.Time, label []byte) error {
	unit, err := r.sink.Unit(label)
	if err != nil {
		return r.Fault(l, err)
	}
	return r.sink.Spike(t, unit)
}
