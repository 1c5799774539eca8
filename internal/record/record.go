// Package record keeps a session's counts, for the statistics that sums cannot give. It finds the counts of one
// condition, or those after some moment, without reading the others.
package record

import (
	"context"
	"fmt"
	"slices"
	"sort"
	"time"

	"kappa/spike"
)

// Counts has the fields of cumulant.Counts, which lies above this package.
type Counts = struct {
	From, To    int64
	Bin         []int64
	Unit, Count []uint32
}

// Take is given the next bins of one stretch, and whether they end it. Bins are numbered from the start of the
// stretch, so in a trial they give the time in the trial. The counts are only valid during the call.
type Take func(stretch spike.Stretch, counts Counts, ended bool) error

// Source gives access to kept counts. A [Record] is one.
type Source interface {
	Grid(width time.Duration) spike.Grid
	Has(width time.Duration) bool
	Select(ctx context.Context, width time.Duration, chosen Selection, take Take) error
}

// Record holds the counts of each width up to one moment. Later counts leave it alone.
type Record map[time.Duration]*Track

// Track is the counts of one bin width.
type Track struct {
	Grid spike.Grid
	// log is nil if the counts were not kept.
	log *Log
	// byCondition holds the spans of each condition, in order.
	byCondition map[string][]Span
}

// Span is the bins [From, To) of the session.
type Span struct{ From, To int64 }

// Selection chooses some of the counts. Its zero value chooses all.
type Selection struct {
	// Condition, if not nil, chooses the stretches of one condition.
	Condition *string
	// From is the first bin, as the session numbers them.
	From int64
}

// NewTrack returns what a log holds so far. The log may be nil.
func NewTrack(grid spike.Grid, log *Log) *Track {
	t := &Track{
		Grid:        spike.Grid{Width: grid.Width, Stretches: slices.Clone(grid.Stretches)},
		log:         log.soFar(),
		byCondition: map[string][]Span{},
	}
	for _, stretch := range grid.Stretches {
		spans := t.byCondition[stretch.Condition]
		if last := len(spans) - 1; last >= 0 && spans[last].To == stretch.From {
			spans[last].To = stretch.To
			continue
		}
		t.byCondition[stretch.Condition] = append(spans, Span{stretch.From, stretch.To})
	}
	return t
}

// Has reports whether the counts of a width were kept.
func (r Record) Has(width time.Duration) bool { return r[width] != nil && r[width].log != nil }

// Grid places the bins of a width in time.
func (r Record) Grid(width time.Duration) spike.Grid {
	if r[width] == nil {
		return spike.Grid{}
	}
	return r[width].Grid
}

// Select passes over some counts of a width, in time order. Calls may run side by side.
func (r Record) Select(ctx context.Context, width time.Duration, chosen Selection, take Take) error {
	if !r.Has(width) {
		return fmt.Errorf("the counts at %v were not kept for a second pass", width)
	}
	track := r[width]
	stretches := track.Grid.Stretches
	reader := newCursor(track.log)
	defer reader.release()
	for _, span := range track.spans(chosen) {
		open := sort.Search(len(stretches), func(s int) bool { return stretches[s].To > span.From })
		err := reader.read(span, func(counts Counts) error {
			if err := ctx.Err(); err != nil {
				return err
			}
			return Cut(counts, stretches, &open, counts.To == span.To, take)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// spans returns the bins that are both chosen and kept.
func (t *Track) spans(chosen Selection) (spans []Span) {
	candidates := []Span{{0, t.log.end}}
	if chosen.Condition != nil {
		candidates = t.byCondition[*chosen.Condition]
	}
	for _, span := range candidates {
		span.From = max(span.From, chosen.From)
		span.To = min(span.To, t.log.end)
		if span.From < span.To {
			spans = append(spans, span)
		}
	}
	return spans
}
