package cumulant

import (
	"slices"

	"kappa/cumulant/internal/gram"
)

// This file adds the terms of a window's triplet numerator that hold its totals:
//
//	−w (T_i S_jk + T_j S_ik + T_k S_ij) + 2 T_i T_j T_k,   for i >= j >= k
//
// For the dense kernel each is a sum over windows of outer products of two rows: the totals, and one unit's S.

// denseProducts is how many outer products the dense kernel makes for each unit in each window.
const denseProducts = 4

// route is a way to add those terms. All give the same integers.
type route int

const (
	bySparseKernel route = iota
	byDenseKernel
	// byRows suits sparse bins in crowded windows. See [LocalSums.addMixedByRows].
	byRows
)

// chooseRoute is [windowed.cheapestRoute], but in tests.
var chooseRoute = (*windowed).cheapestRoute

// cheapestRoute compares them over the planes of the first units, in additions of the sparse kernel.
func (w *windowed) cheapestRoute(units int) route {
	if w.totals.bytes == nil || units == 0 {
		return bySparseKernel
	}
	// The sparse kernel also visits every bin of the window for each unit.
	perWindow := float64(len(w.bins.Unit)) / float64(len(w.firstRow))
	var sparse, dense float64
	rows := w.costOfRows(units)
	for i, windows := range w.totals.occurrences()[:units] {
		sparse += products(windows) + perWindow*float64(len(windows))
		dense += denseProducts * denseCost(len(windows), i+1)
		rows += denseCost(len(windows), i+1)
	}
	switch min(sparse, dense, rows) {
	case sparse:
		return bySparseKernel
	case dense:
		return byDenseKernel
	}
	return byRows
}

// unitProducts holds S_ij of one window, for one unit i and each j <= i. It is all 0 between windows.
type unitProducts struct {
	*windowed
	sums []int64
	// ring holds the rows that the dense kernel has yet to pack.
	ring [4][]byte
	turn int
	// numerators is the sparse kernel's, with an element for each unit in the window.
	numerators []int64
}

func newUnitProducts(w *windowed, i int) *unitProducts {
	p := &unitProducts{windowed: w, sums: make([]int64, i+1)}
	for r := range p.ring {
		p.ring[r] = make([]byte, gram.Padded(i+1))
	}
	return p
}

// fill takes the unit's entries in one window, and returns how many products it added.
func (p *unitProducts) fill(bins []occurrence) (added int) {
	for _, at := range bins {
		units, counts := p.bins.upTo(at)
		addScaled(p.sums, int64(at.count), units, counts)
		added += len(units)
	}
	return added
}

// eachRow passes on rows of bytes that add up to the unit's S in a window. Each must go to the dense kernel.
func (p *unitProducts) eachRow(window occurrence, bins []occurrence, add func(gram.Row)) {
	active, _ := p.totals.upTo(window)
	fewer := p.fill(bins) < len(active)
	for more := true; more; p.turn++ {
		row := gram.Row{Counts: p.ring[p.turn%len(p.ring)]}
		clear(row.Counts)
		if fewer {
			for _, at := range bins {
				units, _ := p.bins.upTo(at)
				p.moveInto(&row, units)
			}
		} else {
			p.moveInto(&row, active)
		}
		more = row.Max == gram.MaxCount && slices.Max(p.sums) > 0
		add(row)
	}
}

// moveInto moves as much of some units' sums into a row as its bytes have room for.
func (p *unitProducts) moveInto(row *gram.Row, units []uint32) {
	sums, counts, most := p.sums, row.Counts, row.Max
	for _, j := range units {
		held := int64(counts[j])
		filled := min(held+sums[j], gram.MaxCount)
		counts[j] = byte(filled)
		sums[j] -= filled - held
		most = max(most, filled)
	}
	row.Max = most
}

// addCrossTerms adds the terms to the plane of unit i, but for the T_i S_jk of windows that the dense kernel takes.
func (l *LocalSums) addCrossTerms(w *windowed, i int, dense bool) {
	plane, products := l.triplets[i], newUnitProducts(w, i)
	if !dense {
		for window, bins := range w.prefetchedWindowsOf(i) {
			l.addSparseWindow(plane, products, window, bins)
		}
		return
	}
	// The kernel takes no negative weights, so each factor has its own sum.
	mixed := beginDense(gram.Triangle(i+1), target{plane, -l.window}.dense())
	defer endDense(mixed)
	cubed := beginDense(gram.Triangle(i+1), target{plane, 2}.dense())
	defer endDense(cubed)
	rows := w.totals.bytes()
	for window, bins := range w.prefetchedWindowsOf(i) {
		totals := rows[window.row]
		if totals.Counts == nil {
			l.addSparseWindow(plane, products, window, bins)
			continue
		}
		cubed.Add(int64(window.count), totals, totals)
		products.eachRow(window, bins, func(withUnit gram.Row) {
			mixed.Add(1, withUnit, totals)
			mixed.Add(1, totals, withUnit)
		})
	}
}

// addTermsAcrossPlanes adds −w T_i S_jk for one middle unit j, to its line in each plane from its own up to `units`.
func (l *LocalSums) addTermsAcrossPlanes(w *windowed, j, units int) {
	lineOf := func(i int) []int64 {
		if len(l.triplets[i]) == 0 { // another shard has it
			return nil
		}
		return l.triplets[i][triangle(j):]
	}
	shape := gram.Shape{FirstRow: j, Rows: units, Columns: j + 1}
	sum := beginDense(shape, gram.Target{Scale: -l.window, Line: lineOf})
	defer endDense(sum)
	products, rows := newUnitProducts(w, j), w.totals.bytes()
	for window, bins := range w.prefetchedWindowsOf(j) {
		if totals := rows[window.row]; totals.Counts != nil {
			products.eachRow(window, bins, func(withUnit gram.Row) { sum.Add(1, totals, withUnit) })
		}
	}
}

// addSparseWindow adds all terms of one window to a unit's plane. With P_j = w S_ij − T_i T_j, they regroup as
//
//	−w T_i S_jk − P_j T_k − P_k T_j
func (l *LocalSums) addSparseWindow(plane []int64, p *unitProducts, window occurrence, bins []occurrence) {
	i, total := p.totals.Unit[window.entry], int64(window.count)
	for row := p.firstRow[window.row]; row < p.firstRow[window.row+1]; row++ {
		units, counts := p.bins.row(row)
		lower, _ := slices.BinarySearch(units, i+1)
		addOuter(plane, -l.window*total, units[:lower], counts)
	}
	p.fill(bins)
	active, totals := p.totals.upTo(window)
	p.numerators = p.numerators[:0]
	for e, j := range active {
		p.numerators = append(p.numerators, l.window*p.sums[j]-total*int64(totals[e]))
		p.sums[j] = 0
	}
	for a, j := range active {
		subtractLine(plane[triangle(int(j)):], active[:a+1], totals, p.numerators, int64(totals[a]), p.numerators[a])
	}
}

// subtractLine subtracts p_j x_k + p_k x_j for each listed unit k.
// Inlined into its caller, this loop would keep its operands on the stack.
//
//go:noinline
func subtractLine(line []int64, units, x []uint32, p []int64, xj, pj int64) {
	x, p = x[:len(units)], p[:len(units)]
	for b, k := range units {
		line[k] -= pj*int64(x[b]) + p[b]*xj
	}
}
