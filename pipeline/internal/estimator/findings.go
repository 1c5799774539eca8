package estimator

import (
	"cmp"
	"math"
	"slices"

	"kappa/cumulant"
	"kappa/model"
)

// significance is the false discovery rate at which a pair or triplet is reported.
const significance = 0.05

// members holds ascending positions in a list of units; a pair leaves the last 0.
// [spike.MaxUnits] fits the element type.
type members [3]uint16

func (m members) key() uint64 { return uint64(m[0])<<32 | uint64(m[1])<<16 | uint64(m[2]) }

// outcome is that of one test. Until the findings are finished, q holds the p-value.
type outcome struct {
	set members
	z   float32
	q   float64
}

// keep appends a test unless its p-value is 1.
func keep(outcomes []outcome, set members, test cumulant.Test) []outcome {
	if test.P < 1 {
		return append(outcomes, outcome{set, float32(test.Z), test.P})
	}
	return outcomes
}

func setOf(a, b, c int) members { return members{uint16(a), uint16(b), uint16(c)} }

// findings holds the outcome of testing all pairs, or all triplets, of some units.
// Most tests give p = 1, and those take no memory.
type findings struct {
	units []model.Unit
	// testable is false for a unit that never varies.
	testable []bool
	tested   int64

	// outcomes ascends by set once finished.
	outcomes []outcome
	// significant indexes the discoveries among them.
	significant []int
	// top holds the strongest triplets, for their table and for the comparisons.
	top []members
	// drift is that of triplets, with drift correction.
	drift drift
}

func (w *width) newFindings(units []model.Unit) *findings {
	f := &findings{units: units}
	for _, unit := range units {
		f.testable = append(f.testable, !w.isConstant(unit))
	}
	return f
}

func (f *findings) add(set members, test cumulant.Test) {
	if !math.IsNaN(test.P) {
		f.tested++
	}
	f.outcomes = keep(f.outcomes, set, test)
}

func (f *findings) finish() {
	slices.SortFunc(f.outcomes, func(a, b outcome) int { return cmp.Compare(a.set.key(), b.set.key()) })
	q := make([]float64, len(f.outcomes))
	for i, o := range f.outcomes {
		q[i] = o.q
	}
	cumulant.AdjustFDR(q, f.tested)
	for i := range q {
		if f.outcomes[i].q = q[i]; q[i] < significance {
			f.significant = append(f.significant, i)
		}
	}
}

// qOf returns null for a set that was not tested.
func (f *findings) qOf(positions ...int) *float64 {
	var set members
	for i, position := range positions {
		if f.tested == 0 || !f.testable[position] || i > 0 && position == positions[i-1] {
			return nil
		}
		set[i] = uint16(position)
	}
	if i, found := slices.BinarySearchFunc(f.outcomes, set.key(), func(o outcome, key uint64) int { return cmp.Compare(o.set.key(), key) }); found {
		return &f.outcomes[i].q
	}
	return new(1.0)
}

// strongest returns up to n discoveries, the most significant first.
func (f *findings) strongest(n int) []members {
	ranked := slices.SortedStableFunc(slices.Values(f.significant), func(a, b int) int {
		return cmp.Or(cmp.Compare(f.outcomes[a].q, f.outcomes[b].q), cmp.Compare(f.outcomes[b].z, f.outcomes[a].z))
	})
	var sets []members
	for _, i := range ranked[:min(n, len(ranked))] {
		sets = append(sets, f.outcomes[i].set)
	}
	return sets
}
