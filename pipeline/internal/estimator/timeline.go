package estimator

import (
	"cmp"
	"context"
	"time"

	"kappa/cumulant"
	"kappa/schemas"
)

const (
	// A timeline of the default length has windows of at least leastWindowBins, and
	// once they have had to grow, over half of defaultWindows.
	leastWindowBins, defaultWindows = 50, 128
	maxWindows                      = 4096
)

// chosenWindow returns the bins in the window that the user chose, or 0.
func chosenWindow(settings schemas.Settings, width time.Duration) int64 {
	if settings.TimelineWindow == 0 {
		return 0
	}
	return max(int64(settings.TimelineWindow/width), 1)
}

func newTimeline(settings schemas.Settings, width time.Duration) *cumulant.Blocks {
	if bins := chosenWindow(settings, width); bins > 0 {
		return cumulant.NewBlocks(bins, maxWindows, true)
	}
	return cumulant.NewBlocks(leastWindowBins, defaultWindows, true)
}

func (w *width) reportTimeline(ctx context.Context) error {
	timeline := w.sums.timeline
	if timeline == nil {
		return nil
	}
	if length, chosen := time.Duration(timeline.Length())*w.sums.width, w.session.Settings.TimelineWindow; chosen != 0 && length != chosen {
		w.notes.Info("The timeline has windows of %v, since they hold whole bins and there are at most %d.", length, maxWindows)
	}
	indices := make([]int, len(w.units))
	for a, unit := range w.units {
		indices[a] = unit.Index
	}
	blocks := timeline.All()
	var rows []schemas.TimelineWindow
	for window, block := range blocks {
		counts, from := block.Population(), int64(window)*timeline.Length()
		span := w.lane.layout.Interval(from, from+counts.Bins())
		rows = append(rows, schemas.TimelineWindow{
			Scope: w.scope, Window: int64(window), StartNS: int64(span.Start), StopNS: int64(span.Stop), Bins: counts.Bins(),
			RateHz: number(counts.K(1) / w.sums.width.Seconds() / float64(len(w.units))),
			K1:     number(counts.K(1)), K2: number(counts.K(2)), K3: number(counts.K(3)), MeanCorrelation: number(block.MeanCorrelation(indices)),
		})
	}
	return cmp.Or(w.out.Send(ctx, schemas.RowsOf(rows...)), sendRows(ctx, w.out, func(yield func(schemas.TimelineUnit) bool) {
		for window, block := range blocks {
			seconds := float64(rows[window].Bins) * w.sums.width.Seconds()
			for _, unit := range w.units {
				if !yield(schemas.TimelineUnit{Scope: w.scope, Window: int64(window), Unit: unit.Label, RateHz: float64(block.Spikes(unit.Index)) / seconds}) {
					return
				}
			}
		}
	}))
}
