package estimator

import (
	"cmp"
	"context"
	"slices"

	"kappa/cumulant"
	"kappa/model"
	"kappa/model/hawkes"
	"kappa/schemas"
	"kappa/spike"
)

const (
	// The excerpt ends after excerptSpan or excerptBins, whichever is longer, or sooner if it has excerptEntries.
	excerptSpan, excerptBins, excerptEntries = 5e9, 100, 20_000
	// The correlograms reach this many milliseconds, in so many of the strongest triplets, or three times as many pairs.
	correlogramLag, correlogramSets = 30, 3
)

// keepExcerpt takes the first entries of a lane. It ends with a whole bin, so that it does not depend on the batches.
func (l *lane) keepExcerpt(c cumulant.Counts) {
	x := &l.excerpt
	for e, bin := range c.Bin {
		if n := len(x.Bin); n > 0 && bin > x.Bin[n-1] && (n >= excerptEntries || bin-x.Bin[0] >= max(excerptBins, excerptSpan/int64(l.layout.Width))) {
			return
		}
		x.Bin, x.Unit, x.Count = append(x.Bin, bin), append(x.Unit, c.Unit[e]), append(x.Count, c.Count[e])
	}
}

func (e *estimator) reportExcerpt(ctx context.Context) error {
	l := slices.MinFunc(e.lanes, func(a, b *lane) int { return cmp.Compare(a.layout.Width, b.layout.Width) })
	labels := make([]string, len(e.units))
	for _, unit := range e.units {
		labels[unit.Index] = unit.Label
	}
	rows := make([]schemas.ExcerptCount, len(l.excerpt.Bin))
	for i, bin := range l.excerpt.Bin {
		rows[i] = schemas.ExcerptCount{BinNS: int64(l.layout.Width), TimeNS: int64(l.layout.StartOf(bin)), Unit: labels[l.excerpt.Unit[i]], Count: int64(l.excerpt.Count[i])}
	}
	slices.SortFunc(rows, func(a, b schemas.ExcerptCount) int {
		if a.TimeNS != b.TimeNS {
			return cmp.Compare(a.TimeNS, b.TimeNS)
		}
		return spike.CompareLabels(a.Unit, b.Unit)
	})
	return sendRows(ctx, e.out, slices.Values(rows))
}

// reportCorrelograms reads the lag histograms, if a fit has asked for them.
func (w *width) reportCorrelograms(ctx context.Context, pairs, triplets *findings) error {
	lags := w.segment.lags
	if lags == nil || w.segment.number > 0 {
		return nil
	}
	var sets [][]model.Unit
	for _, set := range triplets.top[:min(len(triplets.top), correlogramSets)] {
		i, j, k := triplets.units[set[0]], triplets.units[set[1]], triplets.units[set[2]]
		sets = appendNew(appendNew(appendNew(sets, []model.Unit{i, j}), []model.Unit{i, k}), []model.Unit{j, k})
	}
	if sets == nil {
		for _, set := range pairs.strongest(3 * correlogramSets) {
			sets = append(sets, []model.Unit{pairs.units[set[0]], pairs.units[set[1]]})
		}
	}
	c, reach := crossLags{Lags: lags}, min(correlogramLag, lags.MaxLag())
	for lag := range reach + 1 {
		c.at = append(c.at, lags.Covariance(lag))
	}
	var rows []schemas.Correlogram
	for _, set := range sets {
		i, j := set[0], set[1]
		mean := float64(lags.Spikes(i.Index)) / float64(lags.Bins())
		for lag := -reach; lag <= reach && max(i.Index, j.Index) < w.plan.lagUnits; lag++ {
			rows = append(rows, schemas.Correlogram{
				Scope: w.scope, UnitI: i.Label, UnitJ: j.Label, LagNS: int64(lag) * int64(hawkes.LagBin),
				ExcessHz: number(c.covariance(i.Index, j.Index, lag) / mean / hawkes.LagBin.Seconds()),
			})
		}
	}
	return w.out.Send(ctx, schemas.RowsOf(rows...))
}
