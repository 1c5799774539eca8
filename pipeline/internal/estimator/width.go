package estimator

import (
	"cmp"
	"context"
	"slices"

	"kappa/cumulant"
	"kappa/internal/prose"
	"kappa/model"
	"kappa/model/maxent"
	"kappa/pipeline/internal/stage"
	"kappa/schemas"
)

// width reports the results of one segment at one bin width.
type width struct {
	*estimator
	segment *segment
	sums    *accumulator
	scope   schemas.Scope
	notes   stage.Notes
	screen  *cumulant.Screen
	lane    *lane
	// patterns is set once the maximum-entropy models are fitted.
	patterns *maxent.Analysis
	// localErrors is nil without drift correction.
	plainErrors, localErrors *cumulant.Errors
}

func (e *estimator) newWidth(s *segment, index int) *width {
	sums := s.widths[index]
	w := &width{estimator: e, segment: s, sums: sums, scope: schemas.Scope{BinNS: int64(sums.width), Segment: s.name}}
	w.notes, w.screen = stage.Notes{BinNS: &w.scope.BinNS, Segment: &s.name}, cumulant.NewScreen(sums.plain, sums.local)
	w.lane, w.plainErrors = e.lanes[index], cumulant.NewErrors(sums.plain, nil)
	if sums.local != nil {
		w.localErrors = cumulant.NewErrors(sums.plain, sums.local)
	}
	return w
}

func (w *width) report(ctx context.Context) error {
	w.explainNulls()
	if err := sendRows(ctx, w.out, w.unitRows); err != nil {
		return err
	}
	pairs, err := w.reportPairs(ctx)
	if err != nil {
		return err
	}
	triplets, err := w.reportTriplets(ctx)
	if err != nil {
		return err
	}
	if err := w.out.Send(ctx, schemas.RowsOf(w.populationRow(pairs, triplets))); err != nil {
		return err
	}
	if err := w.reportTimeline(ctx); err != nil {
		return err
	}
	if err := w.reportTimeStructure(ctx, triplets); err != nil {
		return err
	}
	if err := w.reportHomogeneous(ctx); err != nil {
		return err
	}
	if err := w.reportCorrelograms(ctx, pairs, triplets); err != nil {
		return err
	}
	if err := w.reportModels(ctx, triplets); err != nil {
		return err
	}
	return w.reportVerdict(ctx, pairs, triplets)
}

// below returns, in natural order, the units whose index is below a limit.
func (e *estimator) below(limit int) []model.Unit {
	return slices.DeleteFunc(slices.Clone(e.units), func(unit model.Unit) bool { return unit.Index >= limit })
}

// byActivity returns a copy of the units with the most active first.
func (w *width) byActivity(units []model.Unit) []model.Unit {
	return slices.SortedStableFunc(slices.Values(units), func(a, b model.Unit) int {
		return cmp.Compare(w.sums.plain.Spikes(b.Index), w.sums.plain.Spikes(a.Index))
	})
}

// isConstant is true of a unit with the same count in every bin, usually 0.
func (w *width) isConstant(unit model.Unit) bool { return w.sums.plain.K2(unit.Index, unit.Index) == 0 }

func (w *width) explainNulls() {
	if bins := w.sums.plain.Bins(); bins < 7 {
		w.notes.Warn("With only %s, statistics of a higher order than that are null, and so are the errors of that order.", prose.Count(bins, "bin"))
	}
	if w.sums.plain.Bins() < cumulant.JackknifeBlocks {
		w.notes.Info("The errors of the population count need %d bins, and are null.", cumulant.JackknifeBlocks)
	}
	var constant []string
	for _, unit := range w.units {
		if w.isConstant(unit) {
			constant = append(constant, unit.Label)
		}
	}
	if len(constant) > 0 {
		w.notes.Warn("Correlations and q are null for units that are silent or constant in the span: %s.", prose.List(constant))
	}
	switch local := w.sums.local; {
	case local == nil:
		w.notes.Info("Drift correction is off: k2_local and k3_local are null, and q tests the plain estimates, in which slow rate changes pass for synchrony.")
	case local.Windows() == 0:
		w.notes.Warn("No unbroken stretch of time is as long as --drift-window, so k2_local, k3_local, q and cubic_order are null.")
	case local.Overflowed():
		w.notes.Warn("The counts are too large for exact drift correction, so k2_local, k3_local, q and cubic_order are null. Use narrower bins.")
	case local.Windows() > 1 && local.Windows()*int64(local.Window()) < w.sums.plain.Bins()*2/3:
		w.notes.Warn("Whole windows hold only %s of the bins, and only those enter k2_local, k3_local and q. Choose a --drift-window that divides the epochs.",
			prose.Number(local.Windows()*int64(local.Window())))
	}
}

func (w *width) unitRows(yield func(schemas.Unit) bool) {
	for _, unit := range w.units {
		counts := w.sums.plain.Unit(unit.Index)
		k1, k2 := counts.K(1), counts.K(2)
		row := schemas.Unit{
			Scope: w.scope, Unit: unit.Label, Spikes: w.sums.plain.Spikes(unit.Index), RateHz: number(k1 / w.sums.width.Seconds()),
			K1: number(k1), K2: number(k2), K3: number(counts.K(3)), K4: number(counts.K(4)), Fano: number(k2 / k1),
		}
		if quality := w.qualities[unit.Index]; quality != "" {
			row.Quality = &quality
		}
		if !yield(row) {
			return
		}
	}
}
