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
func beginDense(shape gram.Shape, targets ...gram.Target) *gram.Sum {
	sum := denseSums.Get().(*gram.Sum)
	sum.Kernel = *denseKernel
	sum.Begin(shape, targets...)
	return sum
}

func endDense(sum *gram.Sum) {
	sum.End()
	denseSums.Put(sum)
}

// target is a triplet plane, which takes a sum times a scale.
type target struct {
	plane []int64
	scale int64
}

func (t target) dense() gram.Target {
	return gram.Target{Scale: t.scale, Line: func(j int) []int64 { return t.plane[triangle(j):] }}
}

// paysDense compares `products` additions of the sparse kernel with a dense sum of so many rows among some units.
func paysDense(products float64, rows, units int) bool {
	return denseKernel != nil && denseCost(rows, units) < products
}

// denseCost is in additions of the sparse kernel.
func denseCost(rows, units int) float64 {
	width := float64(gram.Padded(units))
	cells := float64(units) * (width + 64) / 2
	return cells + float64(rows)*(10+width/16+cells/denseKernel.Speed)
}

// table holds the occupied bins of some counts as bytes. It is made when a kernel first asks for it.
type table func() []gram.Row

// newTable leaves a row without Counts if one of them is too large.
func newTable(x *indexed) table {
	return sync.OnceValue(func() []gram.Row {
		rows := make([]gram.Row, len(x.largest))
		width := gram.Padded(x.units)
		cells := make([]byte, len(rows)*width)
		for r := range rows {
			rows[r].Max = int64(x.largest[r])
			if rows[r].Max > gram.MaxCount {
				continue
			}
			row := cells[r*width:][:width]
			units, counts := x.row(r)
			for e, unit := range units {
				row[unit] = byte(counts[e])
			}
			rows[r].Counts = row
		}
		return rows
	})
}

// indexed is counts with what the kernels look up in them.
type indexed struct {
	Counts
	// starts has the first entry of each occupied bin, then the number of entries.
	starts []int
	units  int
	// largest has the highest count of each occupied bin.
	largest []uint32
	// bytes is nil where it would be mostly empty, and without a dense kernel.
	bytes table
	// occurrences lists each unit's entries.
	occurrences func() [][]occurrence
}

func index(c Counts) *indexed {
	x := &indexed{Counts: c, starts: c.rowStarts()}
	x.largest = make([]uint32, len(x.starts)-1)
	for r := range x.largest {
		units, counts := x.row(r)
		x.units = max(x.units, int(units[len(units)-1])+1)
		x.largest[r] = slices.Max(counts)
	}
	return x.withLookups()
}

// binary returns the same entries with every count set to 1.
func (x *indexed) binary() *indexed {
	ones := x.Binary()
	binary := &indexed{Counts: ones, starts: x.starts, units: x.units, largest: ones.Count[:len(x.largest)]}
	return binary.withLookups()
}

func (x *indexed) withLookups() *indexed {
	x.occurrences = sync.OnceValue(func() [][]occurrence { return x.byUnit(x.starts) })
	// A table is kept within a few times the size of the counts.
	if denseKernel != nil && len(x.largest)*gram.Padded(x.units) <= 64*len(x.Unit) {
		x.bytes = newTable(x)
	}
	return x
}

// load bounds every sum over bins of a product of `order` counts: it is the sum
// of each bin's largest count to that power, saturating at [overloaded].
func (x *indexed) load(order int) (total int64) {
	for _, largest := range x.largest {
		power := int64(largest)
		for range order - 1 {
			power = saturatingMul(power, int64(largest))
		}
		total = saturatingAdd(total, power)
	}
	return total
}

// row returns the entries of an occupied bin.
func (x *indexed) row(r int) (units, counts []uint32) {
	return x.Unit[x.starts[r]:x.starts[r+1]], x.Count[x.starts[r]:x.starts[r+1]]
}

// upTo returns the entries of an occurrence's bin, up to and with its own. They ascend by unit.
func (x *indexed) upTo(at occurrence) (units, counts []uint32) {
	return x.Unit[at.first : at.entry+1], x.Count[at.first : at.entry+1]
}

// pairTarget is like [target], for all planes of pairs.
type pairTarget struct {
	pairs planes
	scale int64
}

// addPairs adds the products of all pairs in each bin to each of some targets.
func addPairs(x *indexed, targets ...pairTarget) {
	rows := len(x.largest)
	var products float64
	for r := range rows {
		products += float64(triangle(x.starts[r+1] - x.starts[r]))
	}
	if len(targets) > 1 && products > float64(triangle(x.units)) {
		var once planes
		once.grow(x.units, pairPlaneSize)
		addPairs(x, pairTarget{once, 1})
		for _, t := range targets {
			t.pairs.addTimes(once, t.scale)
		}
		return
	}
	for _, t := range targets {
		if x.bytes != nil && paysDense(products, rows, x.units) {
			t.addDense(x)
			continue
		}
		for r := range rows {
			t.addRow(x, r)
		}
	}
}

func (t pairTarget) addDense(x *indexed) {
	lineOf := func(j int) []int64 { return t.pairs[j] }
	sum := beginDense(gram.Triangle(x.units), gram.Target{Scale: t.scale, Line: lineOf})
	defer endDense(sum)
	for r, row := range x.bytes() {
		if row.Counts != nil {
			sum.Add(1, row, row)
		} else {
			t.addRow(x, r)
		}
	}
}

func (t pairTarget) addRow(x *indexed, r int) {
	units, counts := x.row(r)
	for e, i := range units {
		addScaled(t.pairs[i], t.scale*int64(counts[e]), units[:e+1], counts)
	}
}

// products counts the additions that the sparse kernel would make in one unit's plane.
func products(occurrences []occurrence) (total float64) {
	for _, at := range occurrences {
		total += float64(triangle(int(at.entry + 1 - at.first)))
	}
	return total
}

// addTriplets adds the products of the triplets whose highest unit is i to each of some targets.
func addTriplets(i int, x *indexed, targets ...target) {
	occurrences := x.occurrences()[i]
	if x.bytes == nil || !paysDense(float64(len(targets))*products(occurrences), len(occurrences), i+1) {
		addSparse(x, occurrences, targets)
		return
	}
	var lines []gram.Target
	for _, t := range targets {
		lines = append(lines, t.dense())
	}
	dense := beginDense(gram.Triangle(i+1), lines...)
	defer endDense(dense)
	bytes := x.bytes()
	for o, at := range occurrences {
		if bytes[at.row].Counts != nil {
			dense.Add(int64(at.count), bytes[at.row], bytes[at.row])
		} else {
			addSparse(x, occurrences[o:o+1], targets)
		}
	}
}

// addSparse is the portable kernel.
func addSparse(x *indexed, occurrences []occurrence, targets []target) {
	for group := range slices.Chunk(occurrences, prefetched) {
		x.prefetch(group)
		for _, at := range group {
			units, counts := x.upTo(at)
			for _, t := range targets {
				addOuter(t.plane, t.scale*int64(at.count), units, counts)
			}
		}
	}
}

// prefetched is how many cache misses are left to overlap.
const prefetched = 32

// prefetch reads the bins of some occurrences, so that their cache misses overlap and later reads have none.
// It is never inlined, and returns what it read, or the compiler would drop the reads.
//
//go:noinline
func (x *indexed) prefetch(group []occurrence) (read uint32) { //nolint:unparam // the result keeps the reads
	for _, at := range group {
		read |= x.Unit[at.first] | x.Count[at.first] | x.Unit[at.entry] | x.Count[at.entry]
	}
	return read
}
