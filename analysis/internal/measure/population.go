package measure

import (
	"slices"

	"kappa/analysis/internal/baseline"
	"kappa/analysis/internal/discover"
	"kappa/analysis/internal/view"
	"kappa/cumulant"
	"kappa/schemas"
)

// wantedAccuracy is the relative error to which a probability counts as measured.
const wantedAccuracy = 0.1

// Population returns the view's row of the table population.
func Population(v *view.View, found *discover.Results) *view.Tables {
	counts := v.Plain.Population()
	row := schemas.Population{
		Scope: v.Scope, Bins: counts.Bins(),
		PairsTested: found.Pairs.Tested, PairsSignificant: found.Pairs.Significant,
		TripletsTested: found.Triplets.Tested, TripletsSignificant: found.Triplets.Significant,
	}
	countKinds(found, &row)
	values := [highestOrder]**float64{&row.K1, &row.K2, &row.K3, &row.K4, &row.K5, &row.K6}
	errors := [highestOrder]**float64{&row.K1SE, &row.K2SE, &row.K3SE, &row.K4SE, &row.K5SE, &row.K6SE}
	for r := range highestOrder {
		*values[r] = schemas.Nullable(counts.K(r + 1))
		*errors[r] = schemas.Nullable(v.Summed.KError(r + 1))
	}
	row.CuBICOrderPlain = baseline.OrderOrNull(cumulant.CuBIC(counts, baseline.CuBICLevel, len(v.Units)))
	v.Baseline.FillPopulation(&row, len(v.Units))
	if found.Drift != nil {
		row.TripletsSignificantPlain = &found.Drift.Significant
		row.DriftShare = found.Drift.Share
	}
	judgeLength(v, &row)
	tables := v.NewTables()
	view.Add(tables, row)
	return tables
}

// countKinds says how many of the discoveries are specific or suspect, and how many deficits there are.
func countKinds(found *discover.Results, row *schemas.Population) {
	row.TripletsSpecific = new(found.Triplets.Specific())
	row.PairsDeficit = new(found.Pairs.Deficits())
	row.TripletsDeficit = new(found.Triplets.Deficits())
	row.TripletsShuffled = found.Triplets.Shuffled
	if found.Examined() {
		pairs, _ := found.Pairs.Suspects()
		triplets, _ := found.Triplets.Suspects()
		row.PairsSuspect, row.TripletsSuspect = &pairs, &triplets
	}
}

// judgeLength says what the recording is long enough to measure.
func judgeLength(v *view.View, row *schemas.Population) {
	if row.Bins == 0 {
		return
	}
	row.LeastProbability = schemas.Nullable(cumulant.LeastProbability(float64(row.Bins), wantedAccuracy))
	if len(v.Units) < 3 {
		return
	}
	secondsNeeded := func(probability float64) *float64 {
		return schemas.Nullable(cumulant.BinsNeeded(probability, wantedAccuracy) * v.Bin().Seconds())
	}
	mean := cumulant.MeanTripletProbability(v.Active.Whole().Population(), len(v.Units))
	row.MeanTripletProbability = schemas.Nullable(mean)
	row.MeanTripletTimeS = secondsNeeded(mean)

	var active []int64
	for _, unit := range v.Units {
		active = append(active, v.Plain.Active(unit.Index))
	}
	slices.Sort(active)
	median := float64(active[len(active)/2]+active[(len(active)-1)/2]) / 2 / float64(row.Bins)
	row.MedianTripletProbability = schemas.Nullable(median * median * median)
	row.MedianTripletTimeS = secondsNeeded(median * median * median)
}
