package numpy

import (
	"bufio"
	"encoding/binary"
	"io"
	"strings"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/source/internal/array"
	"kappa/source/internal/scan"
	"kappa/source/internal/timebase"
	"kappa/spike"
)

// Bounds on an array that is loaded whole, which is one that describes units, channels or intervals.
const maxListed, maxListedBytes = 1 << 20, 64 << 20

// Array is a stored array. Each of its methods reads it from the start.
type Array struct {
	header
	// Name is the file and place, for errors.
	Name string
	// from reads the stored bytes from an offset.
	from func(offset int64) (io.Reader, error)
}

// Is recognises a .npy file.
var Is = scan.Magic("\x93NUMPY")

// Files opens .npy files, and closes them together.
type Files struct{ open []*scan.File }

// Release closes the files.
func (f *Files) Release() {
	for _, file := range f.open {
		file.Release()
	}
}

// Open reads the header of a file.
func (f *Files) Open(path string) (*Array, error) {
	file, err := scan.Open(path)
	if err != nil {
		return nil, err
	}
	f.open = append(f.open, file)
	h, err := readHeader(path, file.From(0), file.Size)
	if err != nil {
		return nil, err
	}
	return &Array{h, path, func(offset int64) (io.Reader, error) { return file.From(offset), nil }}, nil
}

// Vector streams a file of one dimension.
func (f *Files) Vector(path string) (*array.Vector, error) {
	a, err := f.Open(path)
	if err != nil {
		return nil, err
	}
	return a.Vector()
}

// Strings returns a small file's elements as text, in stored order.
func Strings(path string) ([]string, error) {
	var files Files
	defer files.Release()
	a, err := files.Open(path)
	if err != nil {
		return nil, err
	}
	return a.Strings()
}

// Pairs delivers the spikes of two files, of times and of ids.
func Pairs(timesPath, idsPath string, clock timebase.Clock, name array.Namer, sink *scan.Sink) error {
	var files Files
	defer files.Release()
	times, err := files.Vector(timesPath)
	if err != nil {
		return err
	}
	ids, err := files.Vector(idsPath)
	if err != nil {
		return err
	}
	return array.Pairs(times, ids, clock, name, sink)
}

// Vector streams an array of one dimension.
func (a *Array) Vector() (*array.Vector, error) {
	if !a.IsVector() {
		return nil, a.noVector()
	}
	return a.Numbers(0)
}

func (a *Array) noVector() error {
	return fault.Input("%s: its header describes no vector of numbers; save numbers of shape (N,) or (N, 1)", a.Name)
}

// Numbers streams the elements in stored order, from a position.
func (a *Array) Numbers(from int64) (*array.Vector, error) {
	if !a.IsNumeric() {
		return nil, a.noVector()
	}
	r, err := a.from(a.start + from*int64(a.element.Size))
	if err != nil {
		return nil, err
	}
	return array.New(a.Name, a.element, a.Length-from, r), nil
}

// Field streams one field of an array of records.
func (a *Array) Field(name string) (*array.Vector, error) {
	f := a.fields[name]
	if !isNumber(f.Type) {
		return nil, scan.Damaged(a.Name, "its records have no number named %s", name)
	}
	r, err := a.from(a.start)
	if err != nil {
		return nil, err
	}
	return array.Field(a.Name+", "+name, f.Type, a.Length, r, f.offset, a.element.Size), nil
}

// Strings returns the elements of a small array as text, in stored order.
func (a *Array) Strings() ([]string, error) {
	if a.Length > maxListed || a.Length*int64(a.element.Size) > maxListedBytes {
		return nil, fault.Input("%s: it has %s, which is too many for such a list; check that it is the right array",
			a.Name, prose.Count(a.Length, "value"))
	}
	if !a.IsText() {
		numbers, err := a.Numbers(0)
		if err != nil {
			return nil, err
		}
		return numbers.Strings()
	}
	input, err := a.newTextReader()
	if err != nil {
		return nil, err
	}
	texts := make([]string, a.Length)
	for i := range texts {
		if err := input.next(); err != nil {
			return nil, err
		}
		texts[i] = input.text()
	}
	return texts, nil
}

// IDs streams a vector of units. Units that are strings are numbered as they come, and the namer gives them back.
func (a *Array) IDs() (*array.Vector, array.Namer, error) {
	if !a.IsText() || !a.IsVector() {
		ids, err := a.Vector()
		return ids, array.Plain, err
	}
	input, err := a.newTextReader()
	if err != nil {
		return nil, nil, err
	}
	c := &coder{input: input, left: a.Length, codes: map[string]uint32{}}
	name := func(id int64) spike.Unit { return spike.Unit{Label: c.labels[id]} }
	return array.New(a.Name, array.Type{Kind: array.Unsigned, Size: codeBytes}, a.Length, c), name, nil
}

// textReader reads strings of a fixed width.
type textReader struct {
	array  *Array
	input  *bufio.Reader
	stored []byte
}

func (a *Array) newTextReader() (*textReader, error) {
	r, err := a.from(a.start)
	if err != nil {
		return nil, err
	}
	return &textReader{a, bufio.NewReader(r), make([]byte, a.element.Size)}, nil
}

func (r *textReader) next() error {
	if _, err := io.ReadFull(r.input, r.stored); err != nil {
		return scan.Damaged(r.array.Name, "its strings cannot be read (%v)", err)
	}
	return nil
}

func (r *textReader) text() string {
	element := r.array.element
	if element.Kind == bytesKind {
		return scan.Text(r.stored)
	}
	letter := array.Type{Kind: array.Unsigned, Size: 4, BigEndian: element.BigEndian}
	var text strings.Builder
	for at := 0; at < len(r.stored); at += letter.Size {
		code, _ := letter.Decode(r.stored[at:]).Whole()
		if code == 0 {
			break
		}
		text.WriteRune(rune(code))
	}
	return text.String()
}

const codeBytes = 4

// coder turns strings into the bytes of their numbers.
type coder struct {
	input   *textReader
	left    int64
	codes   map[string]uint32
	labels  []string
	code    [codeBytes]byte
	pending []byte
}

func (c *coder) Read(p []byte) (int, error) {
	if len(c.pending) == 0 {
		if c.left == 0 {
			return 0, io.EOF
		}
		if err := c.input.next(); err != nil {
			return 0, err
		}
		code, known := c.codes[string(c.input.stored)]
		if !known {
			code = uint32(len(c.labels))
			c.codes[string(c.input.stored)] = code
			c.labels = append(c.labels, c.input.text())
		}
		c.left--
		c.pending = binary.LittleEndian.AppendUint32(c.code[:0], code)
	}
	n := copy(p, c.pending)
	c.pending = c.pending[n:]
	return n, nil
}
