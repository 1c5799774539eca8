package cumulant

import "math"

// Correlograms returns a function that sets dst[lag] to [Lags.Covariance] of one pair, for every lag from 0 to
// MaxLag that dst has room for. It suits work on all pairs, as it is many times faster for rounding in floating point
// as it goes.
func (l *Lags) Correlograms() func(dst []float64, later, earlier int) {
	size, units := int(l.maxLag+1), len(l.spikes)
	// Both have a row for each unit: its spikes that have a partner at each lag, and their mean over the rows.
	laterSpikes, earlierMeans := make([]float64, units*size), make([]float64, units*size)
	scales := make([]float64, size)
	for lag := range size {
		whole := l.openEdge(int64(lag))
		whole.add(l.ended.at(int64(lag)))
		scales[lag] = math.NaN()
		if whole.rows < 2 {
			continue
		}
		scales[lag] = 1 / float64(whole.rows-1)
		for unit, spikes := range l.spikes {
			laterSpikes[unit*size+lag] = float64(spikes - element(whole.early, unit))
			earlierMeans[unit*size+lag] = float64(spikes-element(whole.late, unit)) / float64(whole.rows)
		}
	}
	return func(dst []float64, later, earlier int) {
		scales := scales[:min(len(dst), size)]
		if max(later, earlier) >= units {
			for lag, scale := range scales {
				dst[lag] = 0 * scale // which keeps a NaN
			}
			return
		}
		counts := l.sums[later][earlier*size:][:size]
		spikes, means := laterSpikes[later*size:][:size], earlierMeans[earlier*size:][:size]
		for lag, scale := range scales {
			dst[lag] = (float64(counts[lag]) - spikes[lag]*means[lag]) * scale
		}
	}
}
