package cumulant

import (
	"iter"
	"math/bits"

	"kappa/internal/parallel"
)

// windowed is a run of whole windows, indexed both by bin and by window.
type windowed struct {
	bins *indexed
	// totals has one "bin" for each window. Its occupied row r spans the
	// occupied rows [firstRow[r], firstRow[r+1]) of bins.
	totals   *indexed
	firstRow []int
}

// This file adds the numerators of whole windows. With w bins in a window, T the
// totals and S the sums of products inside it, they are
//
//	w S_ij − T_i T_j
//	w² S_ijk − w (T_i S_jk + T_j S_ik + T_k S_ij) + 2 T_i T_j T_k
//
// The terms w S_ij and w² S_ijk are shared with the plain sums. Intermediate values may wrap; the load guarantees
// that the total does not.

// admit makes room for whole windows, and reports whether they can be summed exactly.
func (l *LocalSums) admit(x *indexed) bool {
	l.windows += (x.To - x.From) / l.window
	// A window's numerator is w^2 sum (x-mean)(y-mean)(z-mean), and by Hölder's
	// inequality sum |x-mean|^3 <= 8 sum x^3. The bound also keeps totals in uint32.
	l.load = saturatingAdd(l.load, saturatingMul(8*l.window*l.window, x.load(3)))
	if l.Overflowed() {
		return false
	}
	l.pairs.grow(x.units, pairPlaneSize)
	l.circular.grow(x.units, func(int) int { return l.circularLags() + 1 })
	l.triplets.grow(min(x.units, l.tripletUnits), l.shard.planeSize)
	return true
}

// addTermsOfTotals adds the terms that hold a T, the units' own lags and the sums of the population.
func (l *LocalSums) addTermsOfTotals(w *windowed) {
	covered := min(w.bins.units, l.tripletUnits)
	route := chooseRoute(w, covered)
	parallel.For(w.bins.units+1, func(i int) {
		if i == w.bins.units {
			l.addSummed(w)
			addPairs(w.totals, pairTarget{l.pairs, -1})
			return
		}
		l.addOwnLags(w, i)
		switch {
		case !l.triplets.has(i):
		case route == byRows:
			addTriplets(i, w.totals, target{l.triplets[i], 2})
		default:
			l.addCrossTerms(w, i, route == byDenseKernel)
		}
	})
	switch route {
	case byRows:
		l.addMixedByRows(w, covered)
	case byDenseKernel:
		parallel.For(covered, func(j int) { l.addTermsAcrossPlanes(w, j, covered) })
	}
}

// total sums each unit's counts in each window.
func (l *LocalSums) total(bins *indexed) *windowed {
	w := &windowed{bins: bins}
	// There is at most an entry for each of the bins', or for each unit in each window.
	windows := (bins.To - bins.From) / l.window
	entries := min(int64(len(bins.Bin)), saturatingMul(windows, int64(bins.units)))
	totals := Counts{
		From: bins.From / l.window, To: bins.To / l.window,
		Bin: make([]int64, 0, entries), Unit: make([]uint32, 0, entries), Count: make([]uint32, 0, entries),
	}
	spikes := make([]uint32, bins.units)
	// active has a bit for each unit in the window, which yields the units in order without a sort.
	active := make([]uint64, (bins.units+63)/64)
	rows := len(bins.starts) - 1
	for row := 0; row < rows; {
		window := bins.Bin[bins.starts[row]] / l.window
		w.firstRow = append(w.firstRow, row)
		for ; row < rows && bins.Bin[bins.starts[row]] < (window+1)*l.window; row++ {
			units, counts := bins.row(row)
			for e, unit := range units {
				active[unit/64] |= 1 << (unit % 64)
				spikes[unit] += counts[e]
			}
		}
		var population uint64
		for word, set := range active {
			for ; set != 0; set &= set - 1 {
				unit := 64*word + bits.TrailingZeros64(set)
				totals.Bin = append(totals.Bin, window)
				totals.Unit = append(totals.Unit, uint32(unit))
				totals.Count = append(totals.Count, spikes[unit])
				population += uint64(spikes[unit])
				spikes[unit] = 0
			}
		}
		clear(active)
		l.population.Add(population, 1)
	}
	w.firstRow = append(w.firstRow, rows)
	w.totals = index(totals)
	w.totals.occurrences() // now, while the other cores are busy
	return w
}

// windowsOf yields each window in which a unit fired: its entry among the totals, and its entries among the bins.
func (w *windowed) windowsOf(unit int) iter.Seq2[occurrence, []occurrence] {
	return func(yield func(occurrence, []occurrence) bool) {
		rest := w.bins.occurrences()[unit]
		for _, window := range w.totals.occurrences()[unit] {
			n := 1
			for n < len(rest) && int(rest[n].row) < w.firstRow[window.row+1] {
				n++
			}
			if !yield(window, rest[:n]) {
				return
			}
			rest = rest[n:]
		}
	}
}

// prefetchedWindowsOf is windowsOf for a caller that reads the other entries of the unit's bins.
func (w *windowed) prefetchedWindowsOf(unit int) iter.Seq2[occurrence, []occurrence] {
	return func(yield func(occurrence, []occurrence) bool) {
		all := w.bins.occurrences()[unit]
		var needed, fetched int
		for window, bins := range w.windowsOf(unit) {
			needed += len(bins)
			if needed > fetched {
				end := min(needed+prefetched, len(all))
				w.bins.prefetch(all[fetched:end])
				fetched = end
			}
			if !yield(window, bins) {
				return
			}
		}
	}
}

func (l *LocalSums) addOwnLags(w *windowed, unit int) {
	var own []entry
	for window, bins := range w.windowsOf(unit) {
		own = own[:0]
		for _, at := range bins {
			own = append(own, entry{int64(at.bin - bins[0].bin), int64(at.count)})
		}
		l.addCircular(l.circular[unit], own, int64(window.count))
	}
}
