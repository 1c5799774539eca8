package record

import (
	"cmp"
	"encoding/binary"
	"io"
	"sync"
)

const (
	// blockEntries is about how many counts a pass is given at once, which keeps them in cache.
	blockEntries = 1 << 16
	// longestEntry is the most bytes that three varints take.
	longestEntry = 3 * binary.MaxVarintLen64
	bufferBytes  = 1 << 16
)

// cursor decodes a log, several times faster than a call for each byte would.
type cursor struct {
	log *Log
	// unread is the end of what the buffer holds. The bytes [next, stop) of the log follow it.
	buffer, unread []byte
	next, stop     int64
	// These three are as in a [position].
	bin, blockEnd, left int64

	block Counts
	err   error
}

// cursors saves a megabyte of buffers for each pass, of which a session with many conditions has thousands.
var cursors = sync.Pool{New: func() any { return &cursor{buffer: make([]byte, bufferBytes)} }}

func newCursor(log *Log) *cursor {
	c := cursors.Get().(*cursor)
	c.log = log
	c.err = nil
	return c
}

func (c *cursor) release() {
	c.log = nil
	cursors.Put(c)
}

func (c *cursor) seek(start position, stop int64) {
	c.unread = nil
	c.next, c.stop = start.offset, stop
	c.bin, c.blockEnd, c.left = start.bin, start.blockEnd, start.left
}

func (c *cursor) position() position {
	return position{c.next - int64(len(c.unread)), c.bin, c.blockEnd, c.left}
}

// read passes on the counts of a span, in blocks of whole bins that take may change.
func (c *cursor) read(span Span, take func(Counts) error) error {
	c.seek(c.log.around(span))
	bins, units, counts := c.block.Bin[:0], c.block.Unit[:0], c.block.Count[:0]
	from := span.From
	for c.left > 0 && len(c.unread) >= longestEntry || c.hasEntry() {
		unit, count := c.entry()
		if c.bin < span.From {
			continue
		}
		if c.bin >= span.To {
			break
		}
		if len(bins) >= blockEntries && c.bin > bins[len(bins)-1] {
			if err := take(Counts{from, c.bin, bins, units, counts}); err != nil {
				return err
			}
			bins, units, counts = bins[:0], units[:0], counts[:0]
			from = c.bin
		}
		bins = append(bins, c.bin)
		units = append(units, unit)
		counts = append(counts, count)
	}
	if c.err != nil {
		return c.err
	}
	c.block = Counts{from, span.To, bins, units, counts}
	return take(c.block)
}

// hasEntry moves past the heads of blocks, and reports whether an entry follows.
func (c *cursor) hasEntry() bool {
	for c.refill() {
		if c.left > 0 {
			return true
		}
		c.bin = c.blockEnd
		c.blockEnd = int64(c.varint())
		c.left = int64(c.varint())
	}
	return false
}

// entry moves to the bin of the next entry, and returns the rest of it.
func (c *cursor) entry() (unit, count uint32) {
	c.left--
	// Nearly all entries have a short step, a unit below 16,384 and a small count.
	if b := c.unread; len(b) >= 4 && b[0]|b[2] < 0x80 {
		if b[1] < 0x80 {
			c.bin += int64(b[0])
			c.unread = b[3:]
			return uint32(b[1]), uint32(b[2])
		}
		if b[3] < 0x80 {
			c.bin += int64(b[0])
			c.unread = b[4:]
			return uint32(b[1]&0x7f) | uint32(b[2])<<7, uint32(b[3])
		}
	}
	c.bin += int64(c.varint())
	return uint32(c.varint()), uint32(c.varint())
}

// refill makes sure of a whole entry, or of all that is left. It reports whether there is anything.
func (c *cursor) refill() bool {
	if len(c.unread) < longestEntry && c.next < c.stop {
		kept := copy(c.buffer, c.unread)
		more := min(int64(len(c.buffer)-kept), c.stop-c.next)
		c.unread = c.buffer[:int64(kept)+more]
		c.err = cmp.Or(c.err, c.log.readAt(c.unread[kept:], c.next))
		c.next += more
	}
	return c.err == nil && len(c.unread) > 0
}

func (c *cursor) varint() (value uint64) {
	for i, b := range c.unread {
		value |= uint64(b&0x7f) << (7 * i)
		if b < 0x80 {
			c.unread = c.unread[i+1:]
			return value
		}
	}
	c.err = cmp.Or(c.err, diskError(io.ErrUnexpectedEOF))
	return 0
}
