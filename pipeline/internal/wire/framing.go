package wire

import (
	"encoding/binary"
	"errors"

	"github.com/apache/arrow/go/v17/arrow/memory"
	flatbuffers "github.com/google/flatbuffers/go"
)

// maxBufferBytes is the largest payload that a NATS server can be set to allow.
const maxBufferBytes = 64 << 20

// Offsets of fields in the tables of Arrow's Message.fbs and Schema.fbs.
const (
	messageHeader, messageBodyLength = 8, 10
	schemaFields, schemaMetadata     = 6, 8
	fieldChildren, fieldMetadata     = 14, 16
)

// checkFraming bounds the lengths that Arrow allocates without looking, since
// running out of memory cannot be recovered from. Offsets that lead outside the
// data make it panic, as they would Arrow.
func checkFraming(data []byte) error {
	const prefixBytes, continuation = 8, 0xFFFFFFFF
	for first := true; first || len(data) > 0; first = false {
		if len(data) < prefixBytes || binary.LittleEndian.Uint32(data) != continuation {
			return errors.New("a length prefix is missing")
		}
		length := binary.LittleEndian.Uint32(data[4:])
		if length == 0 {
			return nil // the end of the stream
		}
		data = data[prefixBytes:len(data):len(data)]
		message := flatbuffers.Table{Bytes: data[:length], Pos: flatbuffers.GetUOffsetT(data)}
		if first && !isFlatSchema(message) {
			return errors.New("its schema is damaged or has nested columns")
		}
		data = data[length:][message.GetInt64Slot(messageBodyLength, 0):]
	}
	return nil
}

func isFlatSchema(message flatbuffers.Table) bool {
	const maxEntries = 1000
	entries := func(table flatbuffers.Table, field flatbuffers.VOffsetT) int {
		if at := table.Offset(field); at != 0 {
			return table.VectorLen(flatbuffers.UOffsetT(at))
		}
		return 0
	}
	var schema flatbuffers.Table
	message.Union(&schema, flatbuffers.UOffsetT(message.Offset(messageHeader)))
	if max(entries(schema, schemaFields), entries(schema, schemaMetadata)) > maxEntries {
		return false
	}
	for f := range flatbuffers.UOffsetT(entries(schema, schemaFields)) {
		at := schema.Vector(flatbuffers.UOffsetT(schema.Offset(schemaFields))) + f*flatbuffers.SizeUOffsetT
		field := flatbuffers.Table{Bytes: schema.Bytes, Pos: schema.Indirect(at)}
		if entries(field, fieldChildren) > 0 || entries(field, fieldMetadata) > maxEntries {
			return false
		}
	}
	return true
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
