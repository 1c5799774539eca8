package ingest

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"sync"

	"kappa/internal/codec"
	"kappa/internal/fault"
	"kappa/internal/scratch"
)

const (
	// spoolBytes is how much gathers in memory before it is moved to the file.
	spoolBytes = 8 << 20
	// A batch takes about batchBytes, spikeBytes for each time with its unit and offset, and rowBytes for each
	// spike that is left out.
	batchBytes, spikeBytes, rowBytes = 200, 20, 80
)

// spool is a queue of batches that never makes its source wait, and so keeps a slow or absent bus from
// reaching the rig. The batches of `oldest` come first, then those of the file, then those of `newest`.
type spool struct {
	mutex sync.Mutex
	more  *sync.Cond
	ended bool

	oldest []received
	// The file holds runs of batches. The first that is unread starts at read, and each ends at an element of ends.
	file *scratch.File
	read int64
	ends []int64

	newest      []received
	newestBytes int
}

func newSpool() *spool {
	s := &spool{}
	s.more = sync.NewCond(&s.mutex)
	return s
}

func codeBatches(batches *[]received) func(*codec.Codec) {
	return func(c *codec.Codec) {
		codec.Slice(c, batches, func(b *received) {
			codec.JSON(c, &b.NewUnits, &b.Marks, &b.LeftOut, &b.Warnings)
			codec.Ints(c, &b.Times, &b.Offsets)
			codec.Ints(c, &b.Units)
			codec.Int(c, &b.Watermark)
			codec.Int(c, &b.Rejected)
		})
	}
}

// put keeps the batch even if it fails.
func (s *spool) put(batch received) error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.newest = append(s.newest, batch)
	s.newestBytes += batchBytes + spikeBytes*len(batch.Times) + rowBytes*len(batch.LeftOut)
	s.more.Signal()
	if s.newestBytes < spoolBytes {
		return nil
	}
	if err := s.spill(); err != nil {
		return fmt.Errorf("%s: cannot hold the spikes while the bus is away: %w; free some space, or set TMPDIR",
			os.TempDir(), fault.Cause(err))
	}
	return nil
}

// spill moves the newest batches to the end of the file.
func (s *spool) spill() (err error) {
	if s.file == nil {
		s.file, err = scratch.New()
		if err != nil {
			return err
		}
	}
	var encoded bytes.Buffer
	if err := codec.Write(&encoded, codeBatches(&s.newest)); err != nil {
		return err
	}
	if len(s.ends) == 0 {
		s.read = 0
	}
	end := s.read
	if len(s.ends) > 0 {
		end = s.ends[len(s.ends)-1]
	}
	if _, err := s.file.WriteAt(encoded.Bytes(), end); err != nil {
		return err
	}
	s.ends = append(s.ends, end+int64(encoded.Len()))
	s.newest = nil
	s.newestBytes = 0
	return nil
}

func (s *spool) end() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.ended = true
	s.more.Signal()
}

// take waits for the next batch, and merges those that have gathered behind it.
// It gives [io.EOF] after the last.
func (s *spool) take() (received, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for s.isEmpty() {
		if s.ended {
			return received{}, io.EOF
		}
		s.more.Wait()
	}
	if err := s.refill(); err != nil {
		return received{}, err
	}
	batch := s.oldest[0]
	s.oldest = s.oldest[1:]
	for first := batch.Watermark; len(s.oldest) > 0 && merge(&batch, s.oldest[0], first); {
		s.oldest = s.oldest[1:]
	}
	return batch, nil
}

func (s *spool) isEmpty() bool { return len(s.oldest)+len(s.ends)+len(s.newest) == 0 }

// hasBacklog reports whether the last take left anything behind.
func (s *spool) hasBacklog() bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return len(s.oldest)+len(s.ends) > 0
}

// refill moves the next batches to `oldest`, if that is empty.
func (s *spool) refill() error {
	switch {
	case len(s.oldest) > 0:
	case len(s.ends) > 0:
		run := io.NewSectionReader(s.file, s.read, s.ends[0]-s.read)
		s.read = s.ends[0]
		s.ends = s.ends[1:]
		return codec.Read(run, codeBatches(&s.oldest))
	default:
		s.oldest = s.newest
		s.newest = nil
		s.newestBytes = 0
	}
	return nil
}
