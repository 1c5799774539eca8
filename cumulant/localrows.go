package cumulant

import (
	"math"
	"slices"
	"sync"

	"kappa/cumulant/internal/gram"
	"kappa/internal/parallel"
)

// rowWidth returns the length of a row of words with one for each of some units.
func rowWidth(units int) int { return (units + gram.RowStep - 1) / gram.RowStep * gram.RowStep }

// costOfRows is that of addMixedByRows, in additions of the sparse kernel. It is infinite if the terms of a single
// bin could overflow a word.
func (w *windowed) costOfRows(units int) float64 {
	count, total := float64(slices.Max(w.bins.largest)), float64(slices.Max(w.totals.largest))
	if count*count*total > math.MaxUint16 {
		return math.Inf(1)
	}
	var pairs float64
	for r := range w.bins.largest {
		pairs += float64(triangle(w.bins.starts[r+1] - w.bins.starts[r]))
	}
	// One addition takes about as long as 16 words, and a table must be emptied whenever its words could overflow.
	const wordsInAnAddition = 16
	spikes := float64(len(w.bins.Unit)) / float64(units)
	emptyings := 1 + spikes*count*total/math.MaxUint16
	width := float64(rowWidth(units))
	return pairs*(1+width/wordsInAnAddition) + emptyings*float64(triangle(units))*width
}

// addMixedByRows adds −w (T_i S_jk + T_j S_ik + T_k S_ij) among the first units.
//
// All three terms are elements of M_jk,i = Σ S_jk T_i. Few pairs j >= k fire in a bin, so for each that does, the
// window's totals are added to the pair's row of M, in vector instructions.
func (l *LocalSums) addMixedByRows(w *windowed, units int) {
	width := rowWidth(units)
	totals := make([]uint16, len(w.totals.largest)*width)
	for window := range w.totals.largest {
		active, counts := w.totals.row(window)
		for e, unit := range active {
			if int(unit) < units {
				totals[window*width+int(unit)] = uint16(counts[e])
			}
		}
	}
	// A unit's rows go to its own plane, and to a line of each higher one.
	locks := make([]sync.Mutex, units)
	parallel.For(units, func(j int) {
		m := newMixed(j, width)
		room := int64(math.MaxUint16)
		for window, bins := range w.prefetchedWindowsOf(j) {
			row, largestTotal := totals[int(window.row)*width:][:width], int64(w.totals.largest[window.row])
			for _, at := range bins {
				most := int64(at.count) * int64(w.bins.largest[at.row]) * largestTotal
				if most > room {
					m.moveTo(l.triplets[:units], locks, -l.window)
					room = math.MaxUint16
				}
				room -= most
				others, counts := w.bins.upTo(at)
				gram.AddRows(m.cells, row, others, counts, int(at.count))
			}
		}
		m.moveTo(l.triplets[:units], locks, -l.window)
		mixedTables.Put(m)
	})
}

// mixed holds M_jk,i for one unit j, with a row for each k <= j.
type mixed struct {
	j, width int
	cells    []uint16
}

// mixedTables holds tables that are all 0.
var mixedTables = sync.Pool{New: func() any { return new(mixed) }}

func newMixed(j, width int) *mixed {
	m := mixedTables.Get().(*mixed)
	m.j, m.width = j, width
	m.cells = slices.Grow(m.cells[:0], (j+1)*width)[:(j+1)*width]
	return m
}

// moveTo adds the table, times a scale, to every triplet that has a term in it, and empties it.
func (m *mixed) moveTo(triplets planes, locks []sync.Mutex, scale int64) {
	j := m.j
	if triplets.has(j) {
		locks[j].Lock()
		for b := range j + 1 {
			line := triplets[j][triangle(b):][:b+1]
			m.addColumn(line, b, scale)
			for c, sum := range m.cells[b*m.width:][:len(line)] {
				line[c] += scale * int64(sum)
			}
		}
		locks[j].Unlock()
	}
	for i := j; i < len(triplets); i++ {
		if triplets.has(i) {
			locks[i].Lock()
			m.addColumn(triplets[i][triangle(j):][:j+1], i, scale)
			locks[i].Unlock()
		}
	}
	clear(m.cells)
}

// addColumn adds scale times M_jk,i to line[k].
func (m *mixed) addColumn(line []int64, i int, scale int64) {
	cells, width := m.cells, m.width
	for k := range line {
		line[k] += scale * int64(cells[i])
		i += width
	}
}
