package arrow

import (
	"bufio"
	"bytes"
	"encoding/base64"
	"errors"
	"io"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/ipc"

	"kappa/internal/arrowguard"
	"kappa/source/internal/scan"
)

const (
	// A message starts with the marker, and then the length of its metadata.
	marker = "\xff\xff\xff\xff"
	// endMark is a message of no length.
	endMark = marker + "\x00\x00\x00\x00"
	// A buffer may unpack to so many times the size of the file, up to maxBufferBytes.
	bestRatio, maxBufferBytes = 1000, 2 << 30
)

// SchemaKey names the Arrow schema in the metadata of a Parquet file.
const SchemaKey = "ARROW:schema"

// open reads a file as the stream that it wraps.
func open(file *scan.File) (*ipc.Reader, error) {
	head, err := file.Bytes(0, min(file.Size, int64(len(fileMagic+marker))), "its start")
	if err != nil {
		return nil, err
	}
	switch start := int64(len(fileMagic)); {
	case !bytes.HasPrefix(head, []byte(fileMagic)):
		return openStream(io.NewSectionReader(file, 0, file.Size))
	case string(head[start:]) == marker:
		return openStream(io.NewSectionReader(file, start, file.Size-start))
	}
	stream, err := splice(file)
	if err != nil {
		return nil, err
	}
	return openStream(io.NewSectionReader(stream, 0, stream.size))
}

func openStream(stream *io.SectionReader) (*ipc.Reader, error) {
	ended, err := arrowguard.Check(stream, stream.Size())
	if err == nil && !ended {
		err = errors.New("its end is missing")
	}
	if err != nil {
		return nil, err
	}
	return ipc.NewReader(bufio.NewReader(stream),
		ipc.WithAllocator(arrowguard.Allocator(min(bestRatio*stream.Size(), maxBufferBytes-1))))
}

// Durations returns the time unit of each column of durations in the value of [SchemaKey]. Parquet itself stores
// them as plain integers. Damage may make it panic.
func Durations(encoded string) (map[string]string, error) {
	message, err := base64.StdEncoding.DecodeString(encoded)
	if err != nil {
		return nil, err
	}
	message = append(message, endMark...)
	stream, err := openStream(io.NewSectionReader(bytes.NewReader(message), 0, int64(len(message))))
	if err != nil {
		return nil, err
	}
	defer stream.Release()
	units := map[string]string{}
	for _, field := range stream.Schema().Fields() {
		if duration, is := field.Type.(*arrow.DurationType); is {
			units[field.Name] = duration.Unit.String()
		}
	}
	return units, nil
}
