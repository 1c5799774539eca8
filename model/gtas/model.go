// Package gtas fits the exchangeable form of the generalised thinning and shift
// process of Trousdale, Hu, Shea-Brown & Josić (2013), doi:10.3389/fncom.2013.00084.
//
// Each unit fires as a Poisson process. Some of its spikes belong to shared
// events, which reach a random subset of the units at one instant; the rest are
// its singles. The cumulant of a set B of distinct units in a bin h is then
//
//	h * (rate of the events that reach all of B)
//
// (their Eq 19), and a repeated unit counts once (Eq 20). The model cannot have
// negative covariances, bursts or refractoriness.
package gtas

import (
	"context"
	"slices"

	"kappa/model"
)

// Events is a Poisson stream of shared events. Each picks Size units uniformly
// at random, and reaches each of those with the given Probability.
type Events struct {
	Rate        float64
	Size        int
	Probability float64
}

// Model is an exchangeable GTaS process with thinning.
type Model struct {
	Shared []Events
	// Keep is the probability that a unit fires when an event reaches it. It is
	// below 1 only for a unit that fires less often than events reach it.
	Keep []float64
	// Singles is the rate of each unit's own spikes.
	Singles []float64
}

// Summary returns the rate of all shared events and the mean number of units
// that one reaches, which is NaN if there are none.
func (m *Model) Summary() (rate, size float64) {
	for _, events := range m.Shared {
		rate += events.Rate
		size += events.Rate * events.Probability * float64(events.Size)
	}
	return rate, size / rate
}

// SharedRate returns the rate of the events that reach each of `members` given units.
func (m *Model) SharedRate(members int) float64 {
	var total float64
	for _, events := range m.Shared {
		if events.Size < members {
			continue
		}
		rate := events.Rate
		for picked := range members {
			rate *= events.Probability * float64(events.Size-picked) / float64(len(m.Singles)-picked)
		}
		total += rate
	}
	return total
}

// Predict returns cumulants of counts in bins of query.Bin. It never fails.
func (m *Model) Predict(_ context.Context, query model.Query) (*model.Prediction, error) {
	shared := [4]float64{1: m.SharedRate(1), 2: m.SharedRate(2), 3: m.SharedRate(3)}
	joint := func(units ...int) float64 {
		slices.Sort(units)
		units = slices.Compact(units)
		rate := shared[len(units)]
		for _, unit := range units {
			rate *= m.Keep[unit]
		}
		if len(units) == 1 {
			rate += m.Singles[units[0]]
		}
		return query.Bin * rate
	}
	prediction := &model.Prediction{
		Pair:    func(a, b int) float64 { return joint(query.Pairs[a], query.Pairs[b]) },
		Triplet: func(a, b, c int) float64 { return joint(query.Triplets[a], query.Triplets[b], query.Triplets[c]) },
	}
	// e1, e2 and e3 are the elementary symmetric polynomials of Keep.
	var mean, e1, e2, e3 float64
	for unit, keep := range m.Keep {
		prediction.Mean = append(prediction.Mean, joint(unit))
		mean += joint(unit)
		e1, e2, e3 = e1+keep, e2+e1*keep, e3+e2*keep
	}
	if query.Population {
		f2, f3 := 2*query.Bin*shared[2]*e2, 6*query.Bin*shared[3]*e3
		prediction.Population = []float64{mean, mean + f2, mean + 3*f2 + f3}
	}
	return prediction, nil
}
