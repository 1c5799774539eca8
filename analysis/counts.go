package analysis

import (
	"context"
	"errors"
	"time"

	"kappa/family"
	"kappa/internal/artefact"
	"kappa/internal/rank"
	"kappa/internal/record"
	"kappa/spike"
)

// countsOf returns the counts of a history. The estimator's are indexed.
func countsOf(h History) record.Source {
	if indexed, is := h.(record.Source); is {
		return indexed
	}
	return unindexed{h}
}

// unindexed selects counts by passing over all of them.
type unindexed struct{ History }

func (u unindexed) Select(ctx context.Context, width time.Duration, chosen record.Selection, take record.Take) error {
	return u.Replay(ctx, width, func(block family.Block) error {
		span, origin := chosen.Of(block.Stretch), block.Stretch.From
		part := block.Counts.Within(span.From-origin, span.To-origin)
		if part.From == part.To && !block.Ended || span.From >= span.To {
			return nil
		}
		return take(block.Stretch, part, block.Ended)
	})
}

func (e *engine) selectionOf(segment int) record.Selection {
	if segment == 0 {
		return record.Selection{}
	}
	return record.Selection{Condition: &e.Segments[segment].Name}
}

func (e *engine) replayOf(chosen record.Selection) family.Replay {
	return func(ctx context.Context, width time.Duration, take func(family.Block) error) error {
		return e.counts.Select(ctx, width, chosen, func(stretch spike.Stretch, counts record.Counts, ended bool) error {
			return take(family.Block{Stretch: stretch, Counts: counts, Ended: ended})
		})
	}
}

// finestKept returns the narrowest width whose counts were kept, or 0 if there is none.
func (e *engine) finestKept() (finest time.Duration) {
	for _, width := range Widths(e.Settings) {
		if e.counts.Has(width) && (finest == 0 || width < finest) {
			finest = width
		}
	}
	return finest
}

// tickSpikes is how many spikes show the grid that the times lie on. They give a clock about twenty samples.
const tickSpikes = 1 << 17

// errEnough ends a pass early.
var errEnough = errors.New("enough has been read")

// findTick returns the step of that grid, as far as the finest counts show it, or 0.
func (e *engine) findTick(ctx context.Context) (time.Duration, error) {
	width := e.finestKept()
	if width == 0 {
		return 0, nil
	}
	var clock artefact.Clock
	var times []spike.Time
	var seen int64
	err := e.counts.Select(ctx, width, record.Selection{}, func(stretch spike.Stretch, c record.Counts, _ bool) error {
		times = times[:0]
		for _, bin := range rank.First(c.Bin, int(tickSpikes-seen)) {
			times = append(times, stretch.Start+spike.Time(bin)*spike.Time(width))
		}
		clock.Sample(times, seen)
		seen += int64(len(times))
		if seen == tickSpikes {
			return errEnough
		}
		return nil
	})
	if err != nil && !errors.Is(err, errEnough) {
		return 0, err
	}
	clock.EndSample()
	if clock.Tick < 3*spike.Time(width)/2 { // the bins' own grid says nothing of the clock
		return 0, nil
	}
	return time.Duration(clock.Tick), nil
}
