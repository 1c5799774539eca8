// Package wire turns messages into Arrow IPC streams and back. It is the only
// package that imports Arrow.
package wire

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/ipc"

	"kappa/internal/arrowguard"
	"kappa/schemas"
)

// The keys of the Arrow schema's metadata.
const (
	keyVersion  = "kappa.version"
	keyKind     = "kappa.kind"
	keySource   = "kappa.source"
	keySequence = "kappa.sequence"
	keyMore     = "kappa.more"
	keyFields   = "kappa.fields"
)

var kinds = []schemas.Message{
	schemas.Open{},
	schemas.Epochs{},
	schemas.Compared{},
	schemas.Units{},
	schemas.Spikes{},
	schemas.Counts{},
	schemas.Rows{},
	schemas.Close{},
	schemas.Abort{},
	schemas.Marks{},
	schemas.Tally{},
	schemas.LeftOut{},
	schemas.Warnings{},
	compactSpikes{},
	compactCounts{},
}

// Part is a message, or some of its rows.
type Part struct {
	Message schemas.Message
	// Sequence numbers the parts that Source sends, from 0.
	Source   string
	Sequence uint64
	// More says that the next part continues this message.
	More bool
}

// Encode splits a message into parts of at most `limit` bytes, numbered from `sequence`.
func Encode(message schemas.Message, source string, sequence uint64, limit int) ([][]byte, error) {
	fields, err := json.Marshal(message)
	if err != nil {
		return nil, err
	}
	columns, arrays := toArrow(message)
	rows := 0
	if len(arrays) > 0 {
		rows = arrays[0].Len()
	}
	if slices.ContainsFunc(arrays, func(a arrow.Array) bool { return a.Len() != rows }) {
		return nil, fmt.Errorf("a %s message has columns of unequal length", message.Kind())
	}

	var parts [][]byte
	for from, size := 0, rows; from < rows || parts == nil; {
		to := min(from+size, rows)
		metadata := arrow.NewMetadata(
			[]string{keyVersion, keyKind, keySource, keySequence, keyMore, keyFields},
			[]string{
				strconv.Itoa(schemas.MessageVersion), message.Kind(), source,
				strconv.FormatUint(sequence+uint64(len(parts)), 10), strconv.FormatBool(to < rows), string(fields),
			})
		record := array.NewRecord(arrow.NewSchema(columns, &metadata), arrays, int64(rows))
		part, err := write(record.NewSlice(int64(from), int64(to)), limit)
		switch {
		case err != nil:
			return nil, err
		case len(part) <= limit:
			parts, from = append(parts, part), to
		case to-from <= 1:
			return nil, fmt.Errorf("a %s message needs %d bytes and the NATS server allows %d; raise its max_payload",
				message.Kind(), len(part), limit)
		default:
			size = max(1, (to-from)*limit/len(part)*9/10)
		}
	}
	return parts, nil
}

// These estimate the size of a part, so that its buffer seldom has to grow.
const envelopeBytes, usualCellBytes = 4096, 8

func write(record arrow.Record, limit int) ([]byte, error) {
	var buffer bytes.Buffer
	size := envelopeBytes
	for _, field := range record.Schema().Fields() {
		width := usualCellBytes
		if fixed, ok := field.Type.(arrow.FixedWidthDataType); ok {
			width = fixed.Bytes()
		}
		size += width * int(record.NumRows())
	}
	buffer.Grow(min(size, limit))
	w := ipc.NewWriter(&buffer, ipc.WithSchema(record.Schema()))
	err := errors.Join(w.Write(record), w.Close())
	return buffer.Bytes(), err
}

// Decode reads one part.
func Decode(data []byte) (part Part, err error) {
	defer func() {
		if cause := recover(); cause != nil { // Arrow trusts the offsets that it reads
			err = fmt.Errorf("a message is damaged: %v", cause)
		}
	}()
	if _, err := arrowguard.Check(bytes.NewReader(data), int64(len(data))); err != nil {
		return part, fmt.Errorf("a message is not an Arrow IPC stream: %w", err)
	}
	reader, err := ipc.NewReader(bytes.NewReader(data), ipc.WithAllocator(arrowguard.Allocator(maxBufferBytes)))
	if err != nil {
		return part, fmt.Errorf("a message is not an Arrow IPC stream: %w", err)
	}
	metadata := reader.Schema().Metadata().ToMap()
	if version := metadata[keyVersion]; version != strconv.Itoa(schemas.MessageVersion) {
		return part, fmt.Errorf("a message has format version %q, and this Kappa reads version %d; upgrade it",
			version, schemas.MessageVersion)
	}
	part.Source = metadata[keySource]
	part.More = metadata[keyMore] == "true"
	part.Sequence, err = strconv.ParseUint(metadata[keySequence], 10, 64)
	if err != nil {
		return part, fmt.Errorf("a message has no valid %s: %w", keySequence, err)
	}
	if !reader.Next() {
		return part, errors.Join(errors.New("a message holds no record batch"), reader.Err())
	}
	part.Message, err = decodeMessage(metadata[keyKind], metadata[keyFields], reader.Record())
	if err != nil {
		return part, fmt.Errorf("%q message %d is malformed: %w", metadata[keyKind], part.Sequence, err)
	}
	if reader.Next() {
		return part, errors.New("a message holds more than one record batch")
	}
	return part, reader.Err()
}

func decodeMessage(kind, fields string, record arrow.Record) (schemas.Message, error) {
	index := slices.IndexFunc(kinds, func(m schemas.Message) bool { return m.Kind() == kind })
	if index < 0 {
		return nil, errors.New("its kind is unknown")
	}
	message := reflect.New(reflect.TypeOf(kinds[index]))
	if err := json.Unmarshal([]byte(fields), message.Interface()); err != nil {
		return nil, err
	}
	if err := fromArrow(record, message.Interface()); err != nil {
		return nil, err
	}
	return expand(message.Elem().Interface().(schemas.Message))
}

// Join appends the rows of a continuing part to a message.
func Join(message, more schemas.Message) (schemas.Message, error) {
	if rows, ok := message.(schemas.Rows); ok {
		if next, ok := more.(schemas.Rows); ok && next.Table == rows.Table {
			rows.Rows = reflect.AppendSlice(reflect.ValueOf(rows.Rows), reflect.ValueOf(next.Rows)).Interface()
			return rows, nil
		}
	} else if message.Kind() == more.Kind() {
		joined := reflect.New(reflect.TypeOf(message)).Elem()
		joined.Set(reflect.ValueOf(message))
		for _, column := range taggedFields(joined.Type(), "arrow") {
			field := joined.FieldByIndex(column.Index)
			field.Set(reflect.AppendSlice(field, reflect.ValueOf(more).FieldByIndex(column.Index)))
		}
		return joined.Interface().(schemas.Message), nil
	}
	return nil, fmt.Errorf("a %s message is continued by a different one", message.Kind())
}

// maxBufferBytes is the largest payload that a NATS server can be set to allow.
const maxBufferBytes = 64 << 20
