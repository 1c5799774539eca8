package wire

import (
	"encoding/binary"
	"errors"

	"github.com/apache/arrow/go/v17/arrow/memory"
)

// maxBufferBytes is the largest payload that a NATS server can be set to allow.
const maxBufferBytes = 64 << 20

// checkFraming keeps stray bytes from being read as a length to allocate.
func checkFraming(data []byte) error {
	const continuation = 0xFFFFFFFF
	if len(data) < 8 || binary.LittleEndian.Uint32(data) != continuation || int(binary.LittleEndian.Uint32(data[4:])) > len(data) {
		return errors.New("it does not start with a schema")
	}
	return nil
}

// boundedAllocator panics, which Decode recovers from, where a damaged length
// would otherwise exhaust memory.
type boundedAllocator struct{ memory.Allocator }

func (a boundedAllocator) Allocate(size int) []byte { return a.Allocator.Allocate(bounded(size)) }

func (a boundedAllocator) Reallocate(size int, b []byte) []byte {
	return a.Allocator.Reallocate(bounded(size), b)
}

func bounded(size int) int {
	if size > maxBufferBytes {
		panic("a buffer is larger than any message")
	}
	return size
}
