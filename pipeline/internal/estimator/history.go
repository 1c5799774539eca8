package estimator

import (
	"context"
	"time"

	"kappa/family"
	"kappa/internal/record"
	"kappa/spike"
)

// history is the counts that were summed up to one moment, as an [analysis.History].
type history struct{ record.Record }

func historyOf(widths []*widthCounts) history {
	h := history{record.Record{}}
	for _, w := range widths {
		h.Record[time.Duration(w.layout.Width)] = record.NewTrack(w.layout.Grid, w.log)
	}
	return h
}

func (h history) Replay(ctx context.Context, width time.Duration, take func(family.Block) error) error {
	return h.Select(ctx, width, record.Selection{}, asBlocks(take))
}

func asBlocks(take func(family.Block) error) record.Take {
	return func(stretch spike.Stretch, counts record.Counts, ended bool) error {
		return take(family.Block{Stretch: stretch, Counts: counts, Ended: ended})
	}
}
