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

func compareMembers(a, b members) int { return slices.Compare(a[:], b[:]) }

func setOf(a, b, c int) members { return members{uint16(a), uint16(b), uint16(c)} }

// findings holds the outcome of testing all pairs, or all triplets, of some units.
// Most tests give p = 1, and those take no memory.
type findings struct {
	units []model.Unit
	// testable is false for a unit that never varies.
	testable []bool
	tested   int64

	// sets ascends, and q and z follow it. Until finish, q holds p-values.
	sets []members
	q    []float64
	z    []float32
	// significant indexes the discoveries in sets.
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
	if test.P < 1 {
		f.sets, f.q, f.z = append(f.sets, set), append(f.q, test.P), append(f.z, float32(test.Z))
	}
}

// merge appends the tests of later sets.
func (f *findings) merge(later findings) {
	f.tested += later.tested
	f.sets, f.q, f.z = append(f.sets, later.sets...), append(f.q, later.q...), append(f.z, later.z...)
}

func (f *findings) finish() {
	cumulant.AdjustFDR(f.q, f.tested)
	for i, q := range f.q {
		if q < significance {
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
	if i, found := slices.BinarySearchFunc(f.sets, set, compareMembers); found {
		return &f.q[i]
	}
	return new(1.0)
}

// strongest returns up to n discoveries, the most significant first.
func (f *findings) strongest(n int) []members {
	ranked := slices.SortedStableFunc(slices.Values(f.significant), func(a, b int) int {
		return cmp.Or(cmp.Compare(f.q[a], f.q[b]), cmp.Compare(f.z[b], f.z[a]))
	})
	var sets []members
	for _, i := range ranked[:min(n, len(ranked))] {
		sets = append(sets, f.sets[i])
	}
	return sets
}
