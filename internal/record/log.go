package record

import (
	"encoding/binary"
	"fmt"
	"os"
	"slices"
	"sort"

	"kappa/internal/codec"
	"kappa/internal/fault"
	"kappa/internal/scratch"
	"kappa/spike"
)

const (
	// pieceBytes is how much of a log stays in memory, and the size of its pieces in a checkpoint.
	pieceBytes = 4 << 20
	// A log starts with a mark for every firstSpacing entries, about those of one trial. Once it has mostMarks,
	// which take 4 MiB, it drops every other one.
	firstSpacing, mostMarks = 512, 1 << 17
)

// Log keeps the counts of one width, at about 3 bytes each, and those beyond a few megabytes in a temporary file.
// Its zero value is empty.
//
// It is a series of blocks of varints: the end of the block and the number of its entries, and for each
// entry the step from the bin before, the unit and the count.
type Log struct {
	file      *scratch.File
	fileBytes int64
	// tail follows what is in the file. It is only appended to, so copies of the log may share it.
	tail []byte
	end  int64

	marks []position
	// A mark is made for every firstSpacing<<thinned entries, and unmarked have come since the last.
	thinned, unmarked int
}

// position is a place between two entries, with all that is needed to read on from there.
type position struct {
	offset int64
	// bin is that of the entry before, or the start of the block. The block ends at blockEnd, after `left` entries.
	bin, blockEnd, left int64
}

func diskError(err error) error {
	return fault.Temporary("%s: cannot keep the counts for a second pass: %w; free some space, or set TMPDIR",
		os.TempDir(), fault.Cause(err))
}

// Add appends the bins that follow those before.
func (l *Log) Add(c Counts) error {
	b := binary.AppendUvarint(l.tail, uint64(c.To))
	b = binary.AppendUvarint(b, uint64(len(c.Bin)))
	previous := c.From
	for e, bin := range c.Bin {
		if l.isMarkDue() {
			l.mark(position{l.fileBytes + int64(len(b)), previous, c.To, int64(len(c.Bin) - e)})
		}
		b = binary.AppendUvarint(b, uint64(bin-previous))
		b = binary.AppendUvarint(b, uint64(c.Unit[e]))
		b = binary.AppendUvarint(b, uint64(c.Count[e]))
		previous = bin
	}
	l.end = c.To
	return l.keep(b)
}

// isMarkDue counts one more entry.
func (l *Log) isMarkDue() bool {
	l.unmarked++
	return l.unmarked >= firstSpacing<<l.thinned
}

func (l *Log) mark(at position) {
	l.unmarked = 0
	l.marks = append(l.marks, at)
	if len(l.marks) < mostMarks {
		return
	}
	var kept []position // copies of the log still read the old ones
	for m := 1; m < len(l.marks); m += 2 {
		kept = append(kept, l.marks[m])
	}
	l.marks = kept
	l.thinned++
}

// around returns where to start reading for a span, and an offset that no entry of it lies beyond.
func (l *Log) around(span Span) (start position, stop int64) {
	firstFrom := func(bin int64) int {
		return sort.Search(len(l.marks), func(m int) bool { return l.marks[m].bin >= bin })
	}
	if m := firstFrom(span.From); m > 0 {
		start = l.marks[m-1]
	}
	if m := firstFrom(span.To); m < len(l.marks) {
		return start, l.marks[m].offset
	}
	return start, l.bytes()
}

func (l *Log) bytes() int64 { return l.fileBytes + int64(len(l.tail)) }

// keep takes the bytes that follow the file's.
func (l *Log) keep(tail []byte) (err error) {
	l.tail = tail
	if len(tail) < pieceBytes {
		return nil
	}
	if l.file == nil {
		l.file, err = scratch.New()
	}
	if err == nil {
		_, err = l.file.Write(tail)
	}
	if err != nil {
		return diskError(err)
	}
	l.fileBytes += int64(len(tail))
	l.tail = make([]byte, 0, len(tail))
	return nil
}

// soFar returns a log to be read, which later additions leave alone. They share the file, which only grows.
func (l *Log) soFar() *Log {
	if l == nil {
		return nil
	}
	return new(*l)
}

// readAt fills a buffer with the bytes from an offset on.
func (l *Log) readAt(buffer []byte, offset int64) error {
	inFile := min(max(l.fileBytes-offset, 0), int64(len(buffer)))
	if inFile < int64(len(buffer)) {
		copy(buffer[inFile:], l.tail[offset+inFile-l.fileBytes:])
	}
	if inFile == 0 {
		return nil
	}
	if _, err := l.file.ReadAt(buffer[:inFile], offset); err != nil {
		return diskError(err)
	}
	return nil
}

// Code describes the log for a checkpoint. It leaves the whole pieces on the
// checkpoints' shelf, so that each is written only once.
func (l *Log) Code(c *codec.Codec, width spike.Time) {
	size := l.bytes()
	codec.Int(c, &size)
	for from := int64(0); from < size; from += pieceBytes {
		read := func() ([]byte, error) {
			piece := make([]byte, min(pieceBytes, size-from))
			return piece, l.readAt(piece, from)
		}
		var piece []byte
		if from+pieceBytes <= size {
			piece = codec.Piece(c, fmt.Sprintf("counts-%d-%d", width, from), read)
		} else {
			piece = codeLastPiece(c, read)
		}
		if c.Reading() {
			c.Fail(l.keep(slices.Clip(piece)))
		}
	}
	if c.Reading() {
		c.Fail(l.index())
	}
}

// codeLastPiece codes the piece that is still growing.
func codeLastPiece(c *codec.Codec, read func() ([]byte, error)) (piece []byte) {
	if !c.Reading() {
		var err error
		piece, err = read()
		c.Fail(err)
	}
	codec.Bytes(c, &piece)
	return piece
}

// index finds the marks and the end of a log that was read from a checkpoint, which holds neither.
func (l *Log) index() error {
	reader := newCursor(l)
	defer reader.release()
	reader.seek(position{}, l.bytes())
	for reader.hasEntry() {
		if l.isMarkDue() {
			l.mark(reader.position())
		}
		reader.entry()
	}
	l.end = reader.blockEnd
	return reader.err
}

// Close removes the temporary file. The log may be nil.
func (l *Log) Close() {
	if l != nil {
		l.file.Remove()
	}
}
