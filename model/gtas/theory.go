package gtas

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"kappa/model"
)

// MaxOrder bounds the order of a population cumulant.
const MaxOrder = 8

// LongWindow is the bin width that gives the limit of long bins.
var LongWindow = math.Inf(1)

// Gamma returns the joint cumulant of the counts of some units in one bin, divided by
// its width (Eqs 17 and 19). A repeated unit counts once (Eq 20).
func (m *Model) Gamma(bin float64, units ...int) float64 {
	return m.binned(m.Markings, slices.Compact(slices.Sorted(slices.Values(units))), nil, bin)
}

func (m *Model) binned(markings []*Marking, units, lags []int, bin float64) (rate float64) {
	if lags == nil || slices.Min(lags) == slices.Max(lags) {
		rate = m.SharedRate(len(units))
		for _, unit := range units {
			rate *= m.keep(unit)
		}
	}
	if len(units) == 1 {
		rate += m.Singles[units[0]]
	}
	for _, marking := range markings {
		if members := marking.members(units); members != nil {
			rate += marking.Rate * marking.share(members, lags, bin)
		}
	}
	return rate
}

func (m *Model) keep(unit int) float64 {
	if m.Keep == nil {
		return 1
	}
	return m.Keep[unit]
}

// Density returns the cross-cumulant density of distinct units, at the lags of all but
// the first (Eq 18). Unshifted events are atoms, and are left out.
func (m *Model) Density(units []int, lags []float64) (sum float64) {
	for _, marking := range m.Markings {
		if members := marking.members(units); members != nil {
			sum += marking.Rate * marking.density(members, append([]float64{0}, lags...))
		}
	}
	return sum
}

// BinnedDensity is what [Model.Density] becomes when it is estimated in bins, at lags of whole
// bins. The two differ much where the density jumps.
func (m *Model) BinnedDensity(units, lags []int, bin float64) float64 {
	return m.binned(m.Markings, units, append([]int{0}, lags...), bin) / math.Pow(bin, float64(len(lags)))
}

// OverOthers sums a density over its last unit, among all that are not listed. That is the population density of Eq 25.
func (m *Model) OverOthers(listed []int, density func(units []int) float64) (sum float64) {
	for unit := range m.Singles {
		if !slices.Contains(listed, unit) {
			sum += density(append(slices.Clip(listed), unit))
		}
	}
	return sum
}

// Factorial returns a factorial cumulant of the population count, divided by the bin width.
func (m *Model) Factorial(order int, bin float64) float64 {
	keeps := make([]float64, len(m.Singles))
	for unit := range keeps {
		keeps[unit] = m.keep(unit)
	}
	sum := m.SharedRate(order) * symmetric(keeps, order)
	if order == 1 {
		sum += floats.Sum(m.Singles)
	}
	for _, marking := range m.Markings {
		sum += marking.Rate * marking.subsetShares(order, bin)
	}
	return math.Gamma(float64(order+1)) * sum
}

// Population returns a cumulant of the population count, up to [MaxOrder], divided by the bin width.
func (m *Model) Population(order int, bin float64) (sum float64) {
	stirling := [MaxOrder + 1]float64{1}
	for range order {
		for k := order; k > 0; k-- {
			stirling[k] = float64(k)*stirling[k] + stirling[k-1]
		}
		stirling[0] = 0
	}
	for k := 1; k <= order; k++ {
		sum += stirling[k] * m.Factorial(k, bin)
	}
	return sum
}

// Predict returns cumulants of counts in bins of query.Bin. It never fails.
func (m *Model) Predict(_ context.Context, query model.Query) (*model.Prediction, error) {
	byUnit := make([][]*Marking, len(m.Singles))
	for _, marking := range m.Markings {
		for _, unit := range marking.Units {
			byUnit[unit] = append(byUnit[unit], marking)
		}
	}
	joint := func(units ...int) float64 {
		slices.Sort(units)
		return query.Bin * m.binned(byUnit[units[0]], slices.Compact(units), nil, query.Bin)
	}
	prediction := &model.Prediction{
		Pair:    func(a, b int) float64 { return joint(query.Pairs[a], query.Pairs[b]) },
		Triplet: func(a, b, c int) float64 { return joint(query.Triplets[a], query.Triplets[b], query.Triplets[c]) },
	}
	for unit := range m.Singles {
		prediction.Mean = append(prediction.Mean, joint(unit))
	}
	for order := 1; order <= 3 && query.Population; order++ {
		prediction.Population = append(prediction.Population, query.Bin*m.Population(order, query.Bin))
	}
	return prediction, nil
}
