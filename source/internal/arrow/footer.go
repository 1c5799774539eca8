package arrow

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"sort"
	"strings"

	flatbuffers "github.com/google/flatbuffers/go"

	"kappa/source/internal/scan"
)

// From Arrow's File.fbs: the fields of the footer that list the blocks of dictionaries and of rows, and the places
// of the lengths of metadata and body in a block, which starts with its offset.
const (
	footerDictionaries, footerBatches = 8, 10
	metadataAt, bodyAt, blockBytes    = 8, 16, 24
)

// spliced reads several pieces as one.
type spliced struct {
	pieces []*io.SectionReader
	// ends has the offset at which each piece ends.
	ends []int64
	size int64
}

func (s *spliced) add(r io.ReaderAt, offset, length int64) {
	s.pieces = append(s.pieces, io.NewSectionReader(r, offset, length))
	s.size += length
	s.ends = append(s.ends, s.size)
}

func (s *spliced) ReadAt(p []byte, offset int64) (n int, err error) {
	at := sort.Search(len(s.ends), func(i int) bool { return s.ends[i] > offset })
	for ; n < len(p) && at < len(s.pieces); at++ {
		piece := s.pieces[at]
		read, err := piece.ReadAt(p[n:], offset+int64(n)-(s.ends[at]-piece.Size()))
		n += read
		if err != nil && !errors.Is(err, io.EOF) {
			return n, err
		}
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

// splice makes a stream of a file that wraps none: polars writes the schema without its prefix, and the dictionaries
// after the rows. Offsets that lead outside the footer make it panic.
func splice(file *scan.File) (*spliced, error) {
	const tailBytes = int64(4 + len("ARROW1"))
	tail, err := file.Bytes(file.Size-tailBytes, tailBytes, "its end")
	if err != nil {
		return nil, err
	}
	length := int64(binary.LittleEndian.Uint32(tail))
	footerAt := file.Size - tailBytes - length
	footer, err := file.Bytes(footerAt, length, "its footer")
	if err != nil {
		return nil, err
	}
	blocks, err := listBlocks(footer, footerAt)
	if err != nil {
		return nil, err
	}
	schemaAt, schemaEnd := int64(len(fileMagic)), footerAt
	for _, b := range blocks {
		schemaEnd = min(schemaEnd, b.offset)
	}
	stream := &spliced{}
	prefix := binary.LittleEndian.AppendUint32([]byte(marker), uint32(schemaEnd-schemaAt))
	stream.add(bytes.NewReader(prefix), 0, int64(len(prefix)))
	stream.add(file, schemaAt, schemaEnd-schemaAt)
	for _, b := range blocks {
		stream.add(file, b.offset, b.length)
	}
	stream.add(strings.NewReader(endMark), 0, int64(len(endMark)))
	return stream, nil
}

type block struct{ offset, length int64 }

// listBlocks returns the dictionaries and then the rows. They must fit in the room before the footer.
func listBlocks(data []byte, room int64) (blocks []block, err error) {
	footer := flatbuffers.Table{Bytes: data, Pos: flatbuffers.GetUOffsetT(data)}
	var total int64
	for _, field := range []flatbuffers.VOffsetT{footerDictionaries, footerBatches} {
		list := flatbuffers.UOffsetT(footer.Offset(field))
		if list == 0 {
			continue
		}
		for n := range footer.VectorLen(list) {
			at := footer.Vector(list) + flatbuffers.UOffsetT(n*blockBytes)
			b := block{footer.GetInt64(at), int64(footer.GetUint32(at+metadataAt)) + footer.GetInt64(at+bodyAt)}
			if b.offset <= int64(len(fileMagic)) || b.length <= 0 || b.length > room-b.offset || b.length > room-total {
				return nil, errors.New("its footer lists an impossible block")
			}
			total += b.length
			blocks = append(blocks, b)
		}
	}
	return blocks, nil
}
