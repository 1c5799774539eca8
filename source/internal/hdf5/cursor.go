package hdf5

import (
	"bytes"
	"encoding/binary"
	"math/bits"
)

// cursor parses a block of little-endian fields.
type cursor struct {
	file        *File
	whole, rest []byte
}

func (f *File) over(block []byte) *cursor { return &cursor{f, block, block} }

func (c *cursor) take(n int) []byte {
	if n < 0 || n > len(c.rest) {
		damaged("a structure ends %d bytes early", n-len(c.rest))
	}
	taken := c.rest[:n:n]
	c.rest = c.rest[n:]
	return taken
}

func (c *cursor) skip(n int) { c.take(n) }

// skipIf skips a field that a flag makes optional.
func (c *cursor) skipIf(flag uint64, n int) {
	if flag != 0 {
		c.skip(n)
	}
}

func (c *cursor) part(n int) *cursor { return c.file.over(c.take(n)) }

func (c *cursor) uint(size int) uint64 {
	var word [8]byte
	copy(word[:], c.take(size))
	return binary.LittleEndian.Uint64(word[:])
}

// int reads a field of up to 4 bytes.
func (c *cursor) int(size int) int { return int(c.uint(size)) }

func (c *cursor) length() uint64 { return c.uint(c.file.lengthSize) }

func (c *cursor) address() uint64 {
	address := c.uint(c.file.offsetSize)
	if address == undefined>>(64-8*c.file.offsetSize) {
		return undefined
	}
	return address
}

// expect checks the four letters that start a block.
func (c *cursor) expect(letters string) *cursor {
	if string(c.take(4)) != letters {
		damaged("a %s block is missing", letters)
	}
	return c
}

// verify checks the checksum that follows what has been parsed.
func (c *cursor) verify() {
	if parsed := c.whole[:len(c.whole)-len(c.rest)]; uint64(lookup3(parsed)) != c.uint(4) {
		damaged("a block of metadata fails its checksum")
	}
}

func padded(n int) int { return (n + 7) &^ 7 }

func untilNUL(b []byte) string {
	text, _, _ := bytes.Cut(b, []byte{0})
	return string(text)
}

func log2(n uint64) int { return max(bits.Len64(n), 1) - 1 }

// bytesFor is the width of a field that holds up to n.
func bytesFor(n uint64) int { return log2(n)/8 + 1 }

// lookup3 is Bob Jenkins's hashlittle with a seed of 0, the checksum of all newer metadata.
func lookup3(data []byte) uint32 {
	start := 0xdeadbeef + uint32(len(data))
	s := [3]uint32{start, start, start}
	for len(data) > 0 {
		var block [12]byte
		data = data[copy(block[:], data):]
		for i := range s {
			s[i] += binary.LittleEndian.Uint32(block[4*i:])
		}
		if len(data) == 0 {
			for step, turn := range []int{14, 11, 25, 16, 4, 14, 24} {
				to, from := (step+2)%3, (step+1)%3
				s[to] = s[to] ^ s[from] - bits.RotateLeft32(s[from], turn)
			}
			break
		}
		for step, turn := range []int{4, 6, 8, 16, 19, 4} {
			to, next, from := step%3, (step+1)%3, (step+2)%3
			s[to] = (s[to] - s[from]) ^ bits.RotateLeft32(s[from], turn)
			s[from] += s[next]
		}
	}
	return s[2]
}
