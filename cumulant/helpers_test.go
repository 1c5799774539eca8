package cumulant

import (
	"math/rand/v2"
	"testing"

	"kappa/internal/testkit"
)

// matrix holds dense counts: a row for each bin, a column for each unit.
type matrix [][]int64

func (m matrix) counts(from, to int) Counts {
	c := Counts{From: int64(from), To: int64(to)}
	for bin := from; bin < to; bin++ {
		for unit, count := range m[bin] {
			if count > 0 {
				c.Bin = append(c.Bin, int64(bin))
				c.Unit = append(c.Unit, uint32(unit))
				c.Count = append(c.Count, uint32(count))
			}
		}
	}
	return c
}

func (m matrix) whole() Counts { return m.counts(0, len(m)) }

func (m matrix) trains(units ...int) [][]int64 {
	trains := make([][]int64, len(units))
	for a, unit := range units {
		for _, row := range m {
			trains[a] = append(trains[a], row[unit])
		}
	}
	return trains
}

func (m matrix) sums(t testing.TB) *Sums {
	t.Helper()
	s := NewSums(len(m[0]))
	testkit.Must(t, s.Add(m.whole()))
	return s
}

func histogramOf(counts ...int64) *Histogram {
	h := &Histogram{}
	for _, count := range counts {
		h.Add(uint64(count), 1)
	}
	return h
}

// k dispatches on the number of units, from 1 to 3.
func (s *Sums) k(units []int) float64 {
	switch len(units) {
	case 1:
		return s.K1(units[0])
	case 2:
		return s.K2(units[0], units[1])
	}
	return s.K3(units[0], units[1], units[2])
}

// randomMatrix has units that start late, stay silent or burst.
func randomMatrix(rng *rand.Rand, bins, units int, largest int64) matrix {
	m := make(matrix, bins)
	for bin := range m {
		m[bin] = make([]int64, units)
	}
	for unit := range units {
		density := rng.Float64()
		for bin := rng.IntN(bins + 1); bin < bins; bin++ {
			if rng.Float64() < density {
				m[bin][unit] = 1 + rng.Int64N(largest)
			}
		}
	}
	return m
}

// eachTriplet visits every i <= j <= k below n.
func eachTriplet(n int, visit func(i, j, k int)) {
	for i := range n {
		for j := i; j < n; j++ {
			for k := j; k < n; k++ {
				visit(i, j, k)
			}
		}
	}
}
