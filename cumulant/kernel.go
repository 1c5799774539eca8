package cumulant

import (
	"slices"
	"sync"

	"kappa/cumulant/internal/gram"
)

// denseKernel is nil where only the portable, sparse kernel runs. Both give the same integers.
var denseKernel = fastest(gram.Kernels())

func fastest(kernels []gram.Kernel) *gram.Kernel {
	if len(kernels) == 0 {
		return nil
	}
	return &kernels[0]
}

var denseSums = sync.Pool{New: func() any { return new(gram.Sum) }}

// beginDense starts a sum. It must be passed to endDense.
func beginDense(units int, scale int64, line func(j int) []int64) *gram.Sum {
	sum := denseSums.Get().(*gram.Sum)
	sum.Kernel = *denseKernel
	sum.Begin(units, scale, line)
	return sum
}

func endDense(sum *gram.Sum) {
	sum.End()
	denseSums.Put(sum)
}

// linesOf gives the rows of a triplet plane.
func linesOf(plane []int64) func(j int) []int64 {
	return func(j int) []int64 { return plane[triangle(j):] }
}

// paysDense compares `products` additions of the sparse kernel with a dense sum of so many rows among some units.
func paysDense(products float64, rows, units int) bool {
	if denseKernel == nil {
		return false
	}
	width := float64(gram.Padded(units))
	cells := float64(units) * (width + 64) / 2
	return cells+float64(rows)*(10+width/16+cells/denseKernel.Speed) < products
}

// table holds the occupied bins of some counts as bytes. It is made when a kernel first asks for it.
type table func() []gram.Row

// newTable leaves a row without Counts if one of them is too large.
func newTable(c Counts, starts []int, units int) table {
	return sync.OnceValue(func() []gram.Row {
		rows, width := make([]gram.Row, len(starts)-1), gram.Padded(units)
		cells := make([]byte, len(rows)*width)
		for r := range rows {
			counts := c.Count[starts[r]:starts[r+1]]
			if rows[r].Max = int64(slices.Max(counts)); rows[r].Max > gram.MaxCount {
				continue
			}
			row := cells[r*width:][:width]
			for e, unit := range c.Unit[starts[r]:starts[r+1]] {
				if int(unit) < width {
					row[unit] = byte(counts[e])
				}
			}
			rows[r].Counts = row
		}
		return rows
	})
}

// isCrowded keeps a table within a few times the size of the counts.
func isCrowded(c Counts, starts []int, units int) bool {
	return (len(starts)-1)*gram.Padded(units) <= 64*len(c.Unit)
}

// addPairs adds the products of all pairs in each bin, if the dense kernel is the faster at that.
func addPairs(pairs planes, c Counts, starts []int, units int, rows table) (done bool) {
	var products float64
	for r := range len(starts) - 1 {
		products += float64(triangle(starts[r+1] - starts[r]))
	}
	if !isCrowded(c, starts, units) || !paysDense(products, len(starts)-1, units) {
		return false
	}
	sum := beginDense(units, 1, func(j int) []int64 { return pairs[j] })
	defer endDense(sum)
	for r, row := range rows() {
		if row.Counts != nil {
			sum.Add(1, row, row)
		} else {
			addPairRow(pairs, c.Unit[starts[r]:starts[r+1]], c.Count[starts[r]:])
		}
	}
	return true
}

func addPairRow(pairs planes, units, counts []uint32) {
	for e, i := range units {
		addScaled(pairs[i], int64(counts[e]), units[:e+1], counts)
	}
}

// products counts the additions that the sparse kernel would make in one unit's plane.
func products(starts []int, occurrences []occurrence) (total float64) {
	for _, at := range occurrences {
		total += float64(triangle(int(at.entry) + 1 - starts[at.row]))
	}
	return total
}

// addTriplets adds the triplets whose highest unit is i. Rows is nil to rule the dense kernel out.
func addTriplets(plane []int64, i int, c Counts, starts []int, occurrences []occurrence, rows table) {
	var dense *gram.Sum
	var bytes []gram.Row
	if rows != nil && paysDense(products(starts, occurrences), len(occurrences), i+1) {
		dense, bytes = beginDense(i+1, 1, linesOf(plane)), rows()
		defer endDense(dense)
	}
	for _, at := range occurrences {
		if count := int64(c.Count[at.entry]); dense != nil && bytes[at.row].Counts != nil {
			dense.Add(count, bytes[at.row], bytes[at.row])
		} else {
			// Entries ascend by unit, so these are the bin's units up to i.
			addOuter(plane, count, c.Unit[starts[at.row]:at.entry+1], c.Count[starts[at.row]:])
		}
	}
}
