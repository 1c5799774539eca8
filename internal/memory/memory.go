// Package memory shares a session's budget among its sums, conditions, tests, fits and snapshots.
//
// Each kind of sums covers the units below some index, and ingest numbers the most active first. What is short is
// therefore taken from the quietest units, in the sums that grow fastest with their number.
package memory

import (
	"math"
	"sort"

	"kappa/spike"
)

// The shares of the budget, each as one part in so many.
const (
	// pairShare is kept for the pairs of units that may yet begin to fire.
	pairShare = 8
	// copyShare is for each of the two copies of the sums that a running session may have under analysis.
	copyShare = 8
	// workShare is the least that is kept for the fits and the verdict.
	workShare = 8
	// restShare of what is left goes to the lag histograms, and as much of the remainder to the densities.
	restShare = 4
)

const (
	// testBytes is a generous share of each pair or triplet for the p-values below 1.
	testBytes = 4
	// scopeBytes is what a segment takes at each width whatever its units, mostly for 1,024 blocks of the jackknife.
	// unitBytes is for each unit's histograms there.
	scopeBytes, unitBytes = 192 << 10, 512
	// freeBytes of those come out of the headroom.
	freeBytes = Headroom / 2
)

// Headroom is what a process may take above its budget: the server, the other stages and garbage.
const Headroom = 512 << 20

// Within returns the least of some budgets, and of what a machine with so much memory has room for. A machine that
// has less than twice the headroom gives half. Any of the sizes may be 0, for no limit.
func Within(machine int64, budgets ...int64) int64 {
	least := int64(math.MaxInt64)
	for _, limit := range append(budgets, max(machine-Headroom, machine/2)) {
		if limit > 0 {
			least = min(least, limit)
		}
	}
	return least
}

// AllKinds is the most kinds of sums that a session can keep.
const AllKinds = 3

// Session is what the needs of a session depend on.
type Session struct {
	Budget int64
	// Segments counts that of all epochs, and the conditions.
	Segments, Widths int
	// Kinds is how many sums each segment has at each width: plain, drift-corrected and binarised.
	Kinds int
	// MaxLag and DensityLags are in bins, and 0 if there are no such histograms. At most MaxLagUnits have the former.
	MaxLag, MaxLagUnits, DensityLags int
	ThirdOrder, Fits, Snapshots      bool
	// MoreUnits is set if units may come after the plan is made.
	MoreUnits bool
}

// Limits says which units each kind of sums covers: those below an index.
type Limits struct{ PairUnits, TripletUnits, LagUnits, DensityUnits int }

// cell is the bytes of one pair or triplet, which takes 8 in each of the sums.
func (s Session) cell() int64 { return int64(8*s.Kinds*s.Segments*s.Widths + testBytes) }

func (s Session) pairCells(units int) int64 { return s.cell() * int64(units) * int64(units+1) / 2 }

// pairs is the least that some units take: their pairs, and what each segment holds anyway.
func (s Session) pairs(units int) int64 {
	segments := int64(s.Segments*s.Widths) * (scopeBytes + unitBytes*int64(units))
	return s.pairCells(units) + max(segments-freeBytes, 0)
}

func (s Session) triplets(units int) int64 { return s.pairCells(units) * int64(units+2) / 3 }

func (s Session) lags(units int) int64 {
	return 8 * int64(s.Segments) * int64(s.MaxLag+1) * int64(units) * int64(units)
}

// densities are taken for one segment at a time.
func (s Session) densities(units int) int64 {
	return 8 * int64(s.DensityLags+1) * int64(units) * int64(units)
}

// Plan shares out the budget for the units known so far. PairUnits is below their number if they do not fit.
func (s Session) Plan(units int) (l Limits) {
	left := s.Budget
	forPairs := s.pairs(units)
	if s.MoreUnits {
		forPairs = max(forPairs, s.Budget/pairShare)
	}
	l.PairUnits = mostUnits(s.pairs, min(left, forPairs), spike.MaxUnits)
	left -= s.pairs(l.PairUnits)
	if s.Snapshots {
		left -= 2 * s.Budget / copyShare
	}
	if s.Fits {
		left -= s.leastWork()
	}
	if s.MaxLag > 0 {
		l.LagUnits = mostUnits(s.lags, left/restShare, s.MaxLagUnits)
		left -= s.lags(min(l.LagUnits, l.PairUnits))
	}
	if s.DensityLags > 0 {
		l.DensityUnits = mostUnits(s.densities, left/restShare, spike.MaxUnits)
		left -= s.densities(min(l.DensityUnits, l.PairUnits))
	}
	if s.ThirdOrder {
		l.TripletUnits = mostUnits(s.triplets, left, spike.MaxUnits)
	}
	return l
}

func (s Session) leastWork() int64 { return min(s.Budget/workShare, int64(fullWork)) }

// Copy says which units a copy of the sums covers, once it has the pairs of all. It may do without lag histograms.
func (s Session) Copy(l Limits, units int, withLags bool) Limits {
	copied := Limits{PairUnits: l.PairUnits}
	left := s.Budget/copyShare - s.pairs(units)
	if withLags {
		copied.LagUnits = mostUnits(s.lags, left/2, l.LagUnits)
		left -= s.lags(min(copied.LagUnits, units))
	}
	copied.TripletUnits = mostUnits(s.triplets, left, l.TripletUnits)
	return copied
}

// Sums returns about how many bytes the sums of so many units take.
func (s Session) Sums(l Limits, units int) int64 {
	return s.pairs(units) + s.triplets(min(units, l.TripletUnits)) + s.lags(min(units, l.LagUnits))
}

// Spare returns what is left for the tests and the fits, at the end of a session or while it runs.
func (s Session) Spare(l Limits, units int, running bool) int64 {
	spare := s.Budget - s.Sums(l, units) - s.densities(min(units, l.DensityUnits))
	if running {
		spare -= 2 * s.Budget / copyShare
	}
	return max(spare, s.leastWork())
}

func mostUnits(bytes func(units int) int64, budget int64, limit int) int {
	return sort.Search(limit, func(n int) bool { return bytes(n+1) > budget })
}
