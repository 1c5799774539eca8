package measure

import (
	"cmp"
	"iter"
	"slices"
	"time"

	"kappa/analysis/internal/sets"
	"kappa/analysis/internal/view"
	"kappa/cumulant"
	"kappa/family"
	"kappa/schemas"
	"kappa/spike"
)

const (
	// A timeline of the default length has windows of at least leastWindowBins, and
	// once they have had to grow, over half of defaultWindows.
	leastWindowBins, defaultWindows = 50, 128
	maxWindows                      = 4096
)

// NewTimeline returns the empty blocks that [Timeline] reads.
func NewTimeline(settings schemas.Settings, width time.Duration) *cumulant.Blocks {
	if settings.TimelineWindow == 0 {
		return cumulant.NewBlocks(leastWindowBins, defaultWindows, true)
	}
	return cumulant.NewBlocks(max(int64(settings.TimelineWindow/width), 1), maxWindows, true)
}

// Timeline returns the tables timeline and timeline_units, or nil for a condition.
func Timeline(v *view.View) *view.Tables {
	if v.Timeline == nil {
		return nil
	}
	tables := v.NewTables()
	length := time.Duration(v.Timeline.Length()) * v.Bin()
	if chosen := v.Settings.TimelineWindow; chosen != 0 && length != chosen {
		tables.Info("The timeline has windows of %v, since they hold whole bins and there are at most %d.",
			length, maxWindows)
	}
	indices := sets.Set(v.Units).Indices()
	grid, blocks := v.Grid(v.Bin()), v.Timeline.All()
	var rows []schemas.TimelineWindow
	for window, block := range blocks {
		counts := block.Population()
		from := int64(window) * v.Timeline.Length()
		span := grid.Interval(from, from+counts.Bins())
		rows = append(rows, schemas.TimelineWindow{
			Scope: v.Scope, Window: int64(window),
			StartNS: int64(span.Start), StopNS: int64(span.Stop), Bins: counts.Bins(),
			RateHz:          schemas.Nullable(counts.K(1) / v.Bin().Seconds() / float64(len(v.Units))),
			K1:              schemas.Nullable(counts.K(1)),
			K2:              schemas.Nullable(counts.K(2)),
			K3:              schemas.Nullable(counts.K(3)),
			MeanCorrelation: schemas.Nullable(block.MeanCorrelation(indices)),
		})
	}
	view.Add(tables, rows...)
	view.Stream(tables, unitRates(v, blocks))
	return tables
}

func unitRates(v *view.View, blocks []cumulant.Block) iter.Seq[schemas.TimelineUnit] {
	return func(yield func(schemas.TimelineUnit) bool) {
		for window, block := range blocks {
			seconds := float64(block.Population().Bins()) * v.Bin().Seconds()
			for _, unit := range v.Units {
				rate := float64(block.Spikes(unit.Index)) / seconds
				if !yield(schemas.TimelineUnit{Scope: v.Scope, Window: int64(window), Unit: unit.Label, RateHz: rate}) {
					return
				}
			}
		}
	}
}

// Excerpt writes the table excerpt, from counts on a grid. Units is by index.
func Excerpt(out family.Output, counts cumulant.Counts, grid spike.Grid, units []spike.Unit) error {
	rows := make([]schemas.ExcerptCount, len(counts.Bin))
	for e, bin := range counts.Bin {
		rows[e] = schemas.ExcerptCount{
			BinNS: int64(grid.Width), TimeNS: int64(grid.StartOf(bin)),
			Unit: units[counts.Unit[e]].Label, Count: int64(counts.Count[e]),
		}
	}
	slices.SortFunc(rows, func(a, b schemas.ExcerptCount) int {
		if a.TimeNS != b.TimeNS {
			return cmp.Compare(a.TimeNS, b.TimeNS)
		}
		return spike.CompareLabels(a.Unit, b.Unit)
	})
	return family.Write(out, rows...)
}
