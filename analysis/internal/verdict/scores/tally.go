// Package scores scores models on held-out time. Every model is simulated and put through the
// same statistics as the recording: those of which units of one small panel are active in each
// bin, which is all that the binary models speak of.
package scores

import (
	"math/bits"

	"kappa/analysis/internal/verdict/folds"
	"kappa/cumulant"
	"kappa/model"
	"kappa/model/maxent"
)

const (
	// MaxUnits is the size of a panel, whose patterns are enumerated.
	MaxUnits = 12
	// Groups is the number of stretches of time that errors are taken from.
	Groups = folds.Groups
	// maxLag is in bins.
	maxLag = 2
)

// Statistics names what is scored, in order.
var Statistics = []string{"population_count", "pairs", "lags", "triplets"}

// Tally counts the patterns of one fold, or of one simulation.
type Tally struct {
	units  int
	groups [Groups]group
	// recent has the patterns of the last bins, the latest first, of which `known` are in the same piece of time.
	recent [maxLag]uint32
	known  int
}

type group struct {
	bins     int64
	patterns []int64
	rows     [maxLag]int64
	lagged   [maxLag][MaxUnits][MaxUnits]int64
}

// NewTally returns an empty tally.
func NewTally(units int) *Tally {
	t := &Tally{units: units}
	for g := range t.groups {
		t.groups[g].patterns = make([]int64, 1<<units)
	}
	return t
}

// Add adds a run of bins with one pattern, which only silence repeats.
func (t *Tally) Add(groupNumber int, pattern uint32, bins int64) {
	g := &t.groups[groupNumber]
	g.bins += bins
	g.patterns[pattern] += bins
	for ; bins > 0; bins-- {
		if t.known == maxLag && pattern == 0 && t.recent == [maxLag]uint32{} {
			for lag := range g.rows {
				g.rows[lag] += bins
			}
			return
		}
		for lag, earlier := range t.recent[:t.known] {
			for g.rows[lag]++; earlier != 0; earlier &= earlier - 1 {
				for later := pattern; later != 0; later &= later - 1 {
					g.lagged[lag][bits.TrailingZeros32(earlier)][bits.TrailingZeros32(later)]++
				}
			}
		}
		copy(t.recent[1:], t.recent[:])
		t.recent[0], t.known = pattern, min(t.known+1, maxLag)
	}
}

// Break marks a gap, across which nothing is lagged.
func (t *Tally) Break() { t.known = 0 }

// Bins returns the number of bins.
func (t *Tally) Bins() (bins int64) {
	for g := range t.groups {
		bins += t.groups[g].bins
	}
	return bins
}

// Patterns returns the counts of all groups together.
func (t *Tally) Patterns() maxent.Patterns {
	all := maxent.Patterns{}
	for g := range t.groups {
		for pattern, bins := range t.groups[g].patterns {
			if bins > 0 {
				all[uint32(pattern)] += bins
			}
		}
	}
	return all
}

// Active returns each unit's probability of being active.
func (t *Tally) Active() []float64 {
	moments := maxent.MomentsOf(t.Patterns().Frequencies(t.units))
	active := make([]float64, t.units)
	for i := range active {
		active[i] = moments[1<<i]
	}
	return active
}

// statistics returns one group's values of each of the [Statistics], about the given means, so
// that those of the groups average to those of the whole. It gives their variances in one bin of independent units,
// too.
func (t *Tally) statistics(g *group, mean []float64) (values, variances [4][]float64) {
	const counts, pairs, lags, triplets = 0, 1, 2, 3
	add := func(statistic int, value, variance float64) {
		values[statistic] = append(values[statistic], value)
		variances[statistic] = append(variances[statistic], variance)
	}
	frequencies := make([]float64, len(g.patterns))
	byCount := make([]float64, t.units+1)
	for pattern, bins := range g.patterns {
		frequencies[pattern] = float64(bins) / float64(max(g.bins, 1))
		byCount[bits.OnesCount(uint(pattern))] += frequencies[pattern]
	}
	for _, p := range byCount {
		add(counts, p, p*(1-p))
	}
	m := maxent.MomentsOf(frequencies)
	v := func(i int) float64 { return mean[i] * (1 - mean[i]) }
	centred := func(joint float64, i, j int) float64 {
		return joint - mean[i]*m[1<<j] - mean[j]*m[1<<i] + mean[i]*mean[j]
	}
	for i := range t.units {
		for j := range i {
			ij := 1<<i | 1<<j
			add(pairs, centred(m[ij], i, j), v(i)*v(j))
			for lag, rows := range g.rows {
				for _, count := range []int64{g.lagged[lag][i][j], g.lagged[lag][j][i]} {
					add(lags, centred(float64(count)/float64(max(rows, 1)), i, j), v(i)*v(j))
				}
			}
			for k := range j {
				withK := m[ij|1<<k] - mean[i]*m[1<<j|1<<k] - mean[j]*m[1<<i|1<<k] + mean[i]*mean[j]*m[1<<k]
				add(triplets, withK-mean[k]*centred(m[ij], i, j), v(i)*v(j)*v(k))
			}
		}
	}
	return values, variances
}

// tallyOf counts the patterns of a panel, whose units have their numbers in the pieces.
func tallyOf(pieces folds.Pieces, panel []model.Unit) (*Tally, error) {
	t := NewTally(len(panel))
	var masks [folds.MaxUnits]uint32
	for a, unit := range panel {
		masks[unit.Index] = 1 << a
	}
	return t, pieces(func(group int, c cumulant.Counts) error {
		var pattern uint32
		next := c.From
		for e, bin := range c.Bin {
			pattern |= masks[c.Unit[e]]
			if e+1 == len(c.Bin) || c.Bin[e+1] != bin {
				t.Add(group, 0, bin-next)
				t.Add(group, pattern, 1)
				pattern, next = 0, bin+1
			}
		}
		t.Add(group, 0, c.To-next)
		t.Break()
		return nil
	})
}
