package ingest

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"testing"

	"kappa/internal/testkit"
	"kappa/spike"
)

func TestTheSpoolKeepsOrderThroughItsFile(t *testing.T) {
	s, next := newSpool(), spike.Time(0)
	defer func() { s.file.Remove() }()
	take := func(batches int) {
		for range batches {
			batch, err := s.take()
			testkit.Must(t, err)
			inOrder := batch.Watermark == 2*longestMerge*next
			if !inOrder || len(batch.Times) != 10_000 || batch.Times[9999] != 1e18+next {
				t.Fatalf("batch %d came in place of %d", batch.Watermark, next)
			}
			next++
		}
	}
	for n := range spike.Time(900) {
		times := slices.Repeat([]spike.Time{1e18 + n}, 10_000)
		testkit.Must(t, s.put(received{Batch: spike.Batch{Watermark: 2 * longestMerge * n, Times: times}}))
		if n%300 == 299 {
			take(250)
		}
		if s.newestBytes > spoolBytes {
			t.Fatalf("%d bytes are in memory", s.newestBytes)
		}
	}
	s.end()
	take(150)
	if _, err := s.take(); !errors.Is(err, io.EOF) || s.file == nil {
		t.Errorf("at the end: %v, with the file %v", err, s.file)
	}
}

func TestBatchesThatHaveGatheredAreMergedWhereThatChangesNothing(t *testing.T) {
	s := newSpool()
	for _, batch := range []spike.Batch{
		{Times: []spike.Time{1}, Watermark: 10},
		{Times: []spike.Time{11}, Watermark: 20, Rejected: 1},
		{Times: []spike.Time{19}, Watermark: 30}, // which is late, and must stay so
		{Watermark: 40, Marks: []spike.Mark{{Time: 25}}},
		{Times: []spike.Time{41}, Watermark: 50},
		{Watermark: 2 * longestMerge},
	} {
		testkit.Must(t, s.put(received{Batch: batch}))
	}
	s.end()
	var got []string
	for batch, err := s.take(); err == nil; batch, err = s.take() {
		got = append(got, fmt.Sprintf("%d to %d, %d", batch.Times, batch.Watermark, batch.Rejected))
	}
	want := []string{"[1 11] to 20, 1", "[19] to 30, 0", "[41] to 50, 0", "[] to 2000000000, 0"}
	if !slices.Equal(got, want) {
		t.Errorf("the batches are %q, want %q", got, want)
	}
}
