package shuffle

import (
	"math"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"

	"kappa/cumulant/internal/common"
)

// Tests gives the p-values of the triplets of finished sums, by their place in the list given to [New].
type Tests struct {
	*Sums
	// dependence is the factor by which dependence between the bins of a window raises the variance of T.
	dependence func(set [3]int) float64
	input      *common.Input
	misfit     float64
	// fano is the variance of a unit's count over its mean, pooled over the population.
	fano float64
}

// Finish tests the sums so far, after a Break. The triplets from the place `sample` on were drawn without regard
// to their counts, and show how well the shared input predicts.
func (s *Sums) Finish(sample int, dependence func(set [3]int) float64) *Tests {
	s.flush()
	t := &Tests{Sums: s, dependence: dependence}
	spikes := make([]float64, len(s.units))
	var allSpikes, allSquares float64
	for u, unit := range s.units {
		spikes[u] = unit.spikes
		allSpikes += unit.spikes
		allSquares += unit.second
	}
	t.fano = allSquares / max(allSpikes, 1) * t.secondScale()
	thirds := common.WithPairs(spikes)
	for u, unit := range s.units {
		if unit.due > 0 {
			thirds[u] *= unit.shared / unit.due
		} else {
			thirds[u] = 0
		}
	}
	t.input = common.NewInput(spikes, thirds)

	var predictions []common.Prediction
	for place := sample; place < len(s.triplets); place++ {
		set := &s.triplets[place]
		var highest law
		for k := range set.moved {
			if null := t.underInput(set, k); null.mean > highest.mean {
				highest = null
			}
		}
		predictions = append(predictions,
			common.Prediction{Observed: set.statistic, Predicted: highest.mean, Variance: highest.variance})
	}
	t.misfit = common.Misfit(predictions)
	return t
}

// The scales turn the mean squared and cubed deviation in a window into k-statistics.
func (s *Sums) secondScale() float64 { return float64(s.window) / float64(s.window-1) }
func (s *Sums) thirdScale() float64 {
	return s.secondScale() * float64(s.window) / float64(s.window-2)
}

// Excess tests whether T is above 0. The three must be shown to depend on each other whichever is shuffled, so it
// is the largest of three p-values, as in Sejdinovic, Gretton & Bergsma (2013).
func (t *Tests) Excess(place int) (p float64) {
	set := &t.triplets[place]
	for k := range set.moved {
		p = max(p, t.underShuffle(set, k).above(t.counted(set)))
	}
	return p
}

// Deficit tests whether T is below 0.
func (t *Tests) Deficit(place int) (p float64) {
	set := &t.triplets[place]
	for k := range set.moved {
		null := t.underShuffle(set, k)
		null.third = -null.third
		p = max(p, null.above(-set.statistic))
	}
	return p
}

// Specific tests whether T is above what the population's shared input predicts.
func (t *Tests) Specific(place int) (p float64) {
	set := &t.triplets[place]
	for k := range set.moved {
		null := t.underInput(set, k)
		// The misfit is a factor on the prediction, and so is given the skewness of a log-normal law.
		allowed := t.misfit * null.mean
		null.variance += allowed * allowed
		null.third += 3 * t.misfit * allowed * allowed * allowed
		p = max(p, null.above(t.counted(set)))
	}
	return p
}

// counted is no more of T than the coincidences can hold: units that exclude each other have a positive T without any.
func (t *Tests) counted(set *triplet) float64 {
	return min(set.statistic, set.coincidences/t.thirdScale())
}

// underShuffle is the law of T when unit k is shuffled. That shuffle keeps the covariance of the other two, but
// breaks the pairs that k is in. The variance that those add is put back, for the part of their covariance that
// the triplet's own events do not explain.
func (t *Tests) underShuffle(set *triplet, k int) law {
	n := float64(t.window)
	own := law{variance: set.moved[k].second / (n - 1), third: set.moved[k].third * t.thirdScale() / n}
	if own.variance <= 0 {
		return law{}
	}
	independent := set.squares * (n - 2) / (n * (n - 1) * (n - 1))
	events := max(set.statistic, 0) * t.thirdScale()
	variance := own.variance
	for other, m := range set.moved {
		if pair := m.pair * t.secondScale(); other != k && pair > events {
			variance += max(m.second/(n-1)-independent, 0) * (1 - events/pair)
		}
	}
	// Runs of f like bins multiply the variance by f, and the third cumulant by f².
	f := t.dependence(set.units)
	return law{variance: variance * f, third: own.third * variance / own.variance * f * f}
}

// underInput is the law of T when unit k's spikes in each window follow those of the units outside the triplet.
func (t *Tests) underInput(set *triplet, k int) law {
	null := t.underShuffle(set, k)
	unit, m := t.units[set.units[k]], set.moved[k]
	coupling := t.input.Coupling(set.units[(k+1)%3], set.units[(k+2)%3], set.units[k])
	if coupling == 0 {
		return null
	}
	// A rate that is higher by d adds d to the mean of k's count, and these multiples of d to its next cumulants.
	second := unit.second * t.secondScale() / unit.spikes
	third := unit.third * t.thirdScale() / unit.spikes
	f := t.dependence(set.units)
	null.mean = coupling * max(m.along[0], 0)
	null.variance += f * coupling * (second*max(m.along[1], 0) + coupling*t.fano*max(m.noise, 0))
	null.third += f * f * coupling * max(third*m.along[2], 0)
	return null
}

// law holds the first three cumulants of a statistic.
type law struct{ mean, variance, third float64 }

// above returns the tail beyond x of the shifted gamma law with these cumulants (Pearson's type III). Without a
// positive skewness it returns the normal tail, which is then the heavier.
func (l law) above(x float64) float64 {
	const nearlyNormal = 1e-3
	if !(l.variance > 0 && x > l.mean) {
		return 1
	}
	deviation := math.Sqrt(l.variance)
	z, skewness := (x-l.mean)/deviation, l.third/(l.variance*deviation)
	normal := distuv.UnitNormal.CDF(-z)
	if skewness < nearlyNormal {
		return normal
	}
	shape := 4 / (skewness * skewness)
	return max(normal, mathext.GammaIncRegComp(shape, shape+z*math.Sqrt(shape)))
}
