package estimator

import (
	"slices"

	"kappa/cumulant"
	"kappa/schemas"
)

const (
	// cubicLevel is the significance level of CuBIC's tests.
	cubicLevel = 0.05
	// wantedAccuracy is the relative error to which a probability counts as measured.
	wantedAccuracy = 0.1
)

func (w *width) populationRow(pairs, triplets *findings) schemas.Population {
	counts := w.sums.plain.Population()
	row := schemas.Population{
		Scope: w.scope, Bins: counts.Bins(),
		PairsTested: pairs.tested, PairsSignificant: int64(len(pairs.significant)),
		TripletsTested: triplets.tested, TripletsSignificant: int64(len(triplets.significant)),
	}
	values := []**float64{&row.K1, &row.K2, &row.K3, &row.K4, &row.K5, &row.K6}
	for r, column := range []**float64{&row.K1SE, &row.K2SE, &row.K3SE, &row.K4SE, &row.K5SE, &row.K6SE} {
		*values[r], *column = number(counts.K(r+1)), number(w.sums.summed.KError(r+1))
	}
	row.CuBICOrderPlain = orderOrNull(cumulant.CuBIC(counts, cubicLevel, len(w.units)))
	row.CuBICOrder = row.CuBICOrderPlain
	if local := w.sums.local; local != nil {
		row.K2Local, row.K3Local = number(local.PopulationK(2)), number(local.PopulationK(3))
		row.CuBICOrder = orderOrNull(cumulant.LocalCuBIC(local, cubicLevel, len(w.units)))
		if triplets.tested > 0 {
			row.TripletsSignificantPlain, row.DriftShare = &triplets.drift.significant, triplets.drift.share
		}
	}
	w.judgeLength(&row)
	return row
}

func orderOrNull(order int, ok bool) *int64 {
	if !ok {
		return nil
	}
	return new(int64(order))
}

// judgeLength says what the recording is long enough to measure.
func (w *width) judgeLength(row *schemas.Population) {
	if row.Bins == 0 {
		return
	}
	row.LeastProbability = number(cumulant.LeastProbability(float64(row.Bins), wantedAccuracy))
	if len(w.units) < 3 {
		return
	}
	var active []int64
	for _, unit := range w.units {
		active = append(active, w.sums.plain.Active(unit.Index))
	}
	slices.Sort(active)
	median := float64(active[len(active)/2]+active[(len(active)-1)/2]) / 2 / float64(row.Bins)
	judge := func(p float64) (probability, seconds *float64) {
		return number(p), number(cumulant.BinsNeeded(p, wantedAccuracy) * w.sums.width.Seconds())
	}
	row.MeanTripletProbability, row.MeanTripletTimeS = judge(cumulant.MeanTripletProbability(w.sums.active.Whole().Population(), len(w.units)))
	row.MedianTripletProbability, row.MedianTripletTimeS = judge(median * median * median)
}
