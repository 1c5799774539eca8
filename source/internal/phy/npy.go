package phy

import (
	"bufio"
	"encoding/binary"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/source/internal/scan"
)

const (
	npyMagic       = "\x93NUMPY"
	maxHeaderBytes = 1 << 16
)

var (
	npyType  = regexp.MustCompile(`'descr':\s*'([<>|])([iu][1248]|f[48])'`)
	npyShape = regexp.MustCompile(`'shape':\s*\(\s*(?:1L?\s*,\s*)??(\d+)L?\s*(?:,\s*(?:1L?\s*,?\s*)?)?\)`)
)

// vector streams a one-dimensional .npy array. The Go libraries for the format
// load whole arrays, and panic on a damaged header.
type vector struct {
	*scan.File
	length int64

	values    *bufio.Reader
	kind      byte // 'i', 'u' or 'f'
	size      int
	bigEndian bool
	word      [8]byte
}

func openVector(path string) (*vector, error) {
	file, err := scan.Open(path)
	if err != nil {
		return nil, err
	}
	v := &vector{File: file, values: bufio.NewReaderSize(file, 1<<16)}
	if err := v.readHeader(); err != nil {
		file.Release()
		return nil, err
	}
	return v, nil
}

func (v *vector) readHeader() error {
	start, err := v.values.Peek(12)
	if err != nil || string(start[:6]) != npyMagic {
		return fault.Input("%s: it is empty, cut short or not a NumPy .npy file; copy it again from the sorter's output", v.Name())
	}
	end := 10 + int64(binary.LittleEndian.Uint16(start[8:]))
	if start[6] > 1 {
		end = 12 + int64(binary.LittleEndian.Uint32(start[8:]))
	}
	header := make([]byte, min(end, maxHeaderBytes))
	if _, err := io.ReadFull(v.values, header); err != nil || end > maxHeaderBytes {
		return fault.Input("%s: its header is truncated or damaged; copy it again from the sorter's output", v.Name())
	}
	dtype, shape := npyType.FindSubmatch(header), npyShape.FindSubmatch(header)
	if dtype == nil || shape == nil {
		return fault.Input("%s: its header describes no vector of numbers; save integers of shape (N,) or (N, 1)", v.Name())
	}
	v.bigEndian, v.kind, v.size = dtype[1][0] == '>', dtype[2][0], int(dtype[2][1]-'0')
	v.length, _ = strconv.ParseInt(string(shape[1]), 10, 64) // saturates, and then fails below
	if held := (v.Size - end) / int64(v.size); held != v.length {
		return fault.Input("%s: it is truncated or damaged: the header promises %s, and the file holds %s; copy it again from the sorter's output",
			v.Name(), prose.Count(v.length, "value"), prose.Number(held))
	}
	return nil
}

// next returns the next value: a float if v.kind is 'f', else an integer.
// Kilosort's few negative times survive a cast to uint64, so 64 bits are signed.
func (v *vector) next() (integer int64, float float64, err error) {
	bytes := v.word[:v.size]
	if _, err := io.ReadFull(v.values, bytes); err != nil {
		return 0, 0, scan.Unreadable(v.Name(), err)
	}
	if v.bigEndian {
		slices.Reverse(bytes)
	}
	raw, unused := binary.LittleEndian.Uint64(v.word[:]), 64-8*v.size
	switch {
	case v.kind == 'u':
		return int64(raw), 0, nil
	case v.kind == 'i':
		return int64(raw<<unused) >> unused, 0, nil
	case v.size == 4:
		return 0, float64(math.Float32frombits(uint32(raw))), nil
	}
	return 0, math.Float64frombits(raw), nil
}
