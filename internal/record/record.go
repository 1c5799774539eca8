// Package record keeps a session's counts, for the statistics that sums cannot give. It finds the counts of one
// condition, of one time in the trial, or after some moment, without reading the others.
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
	// byCondition holds the stretches of each condition, in order.
	byCondition map[string][]spike.Stretch
}

// Span is the bins [From, To) of the session.
type Span struct{ From, To int64 }

// Selection chooses some of the counts. Its zero value chooses all.
type Selection struct {
	// Condition, if not nil, chooses the stretches of one condition.
	Condition *string
	// From is the first bin, as the session numbers them.
	From int64
	// InTrial, if not nil, chooses some bins of each trial, numbered from its start.
	InTrial *Span
}

// NewTrack returns what a log holds so far. The log may be nil.
func NewTrack(grid spike.Grid, log *Log) *Track {
	t := &Track{
		Grid:        spike.Grid{Width: grid.Width, Stretches: slices.Clone(grid.Stretches)},
		log:         log.soFar(),
		byCondition: map[string][]spike.Stretch{},
	}
	for _, stretch := range grid.Stretches {
		t.byCondition[stretch.Condition] = append(t.byCondition[stretch.Condition], stretch)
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

// spans returns the bins that are both chosen and kept. Those that adjoin are one span.
func (t *Track) spans(chosen Selection) (spans []Span) {
	stretches := t.Grid.Stretches
	if chosen.Condition != nil {
		stretches = t.byCondition[*chosen.Condition]
	}
	for _, stretch := range stretches {
		span := chosen.Of(stretch)
		span.To = min(span.To, t.log.end)
		switch last := len(spans) - 1; {
		case span.From >= span.To:
		case last >= 0 && spans[last].To == span.From:
			spans[last].To = span.To
		default:
			spans = append(spans, span)
		}
	}
	return spans
}

// Of returns the chosen bins of a stretch. If there are none, From is not below To.
func (s Selection) Of(stretch spike.Stretch) Span {
	if s.Condition != nil && *s.Condition != stretch.Condition || s.InTrial != nil && !stretch.TrialStart {
		return Span{}
	}
	span := Span{max(stretch.From, s.From), stretch.To}
	if s.InTrial != nil {
		span.From = max(span.From, stretch.From+s.InTrial.From)
		span.To = stretch.From + min(stretch.To-stretch.From, s.InTrial.To)
	}
	return span
}
