package cumulant

import (
	"errors"
	"fmt"
	"slices"

	"kappa/spike"
)

// ErrOverflow reports counts too large for exact sums.
var ErrOverflow = errors.New("spike counts are too large for exact sums; use narrower bins")

// maxBins keeps bin arithmetic, lags and windows included, inside int64.
const maxBins = 1 << 60

// Counts is a sparse matrix of spike counts in the bins [From, To).
type Counts struct {
	From, To int64
	// Bin, Unit and Count list the non-zero entries, ordered by bin, then unit.
	Bin   []int64
	Unit  []uint32
	Count []uint32
}

// Append extends c with the bins that directly follow it.
func (c *Counts) Append(next Counts) error {
	if c.From == c.To {
		c.From, c.To = next.From, next.From
	}
	if next.From != c.To {
		return gapError(c.To, next.From)
	}
	if err := next.validate(); err != nil {
		return err
	}
	c.extend(next)
	return nil
}

// Binary returns c with every non-zero count set to 1. It shares Bin and Unit with c.
func (c Counts) Binary() Counts {
	c.Count = slices.Repeat([]uint32{1}, len(c.Count))
	return c
}

func gapError(want, got int64) error {
	return fmt.Errorf("counts resume at bin %d, but bin %d comes next", got, want)
}

func (c Counts) validate() error {
	if c.From < 0 || c.From > c.To || c.To > maxBins {
		return fmt.Errorf("counts cover the impossible bins [%d, %d)", c.From, c.To)
	}
	if len(c.Unit) != len(c.Bin) || len(c.Count) != len(c.Bin) {
		return errors.New("counts have columns of unequal length")
	}
	previousBin, previousUnit := c.From, int64(-1)
	units, counts := c.Unit[:len(c.Bin)], c.Count[:len(c.Bin)]
	for e, bin := range c.Bin {
		unit := int64(units[e])
		// The step is above 0 if the entry is in order. A branch on whether the bin is new could not be predicted.
		step := max(min(bin-previousBin, 1), -1)*spike.MaxUnits + unit - previousUnit
		previousBin, previousUnit = bin, unit
		if step <= 0 || uint64(bin-c.From) >= uint64(c.To-c.From) || counts[e] == 0 || unit >= spike.MaxUnits {
			return fmt.Errorf("count entry %d (bin %d, unit %d) is zero, out of order or out of range",
				e, bin, c.Unit[e])
		}
	}
	return nil
}

func (c *Counts) extend(next Counts) {
	c.To = next.To
	c.Bin = append(c.Bin, next.Bin...)
	c.Unit = append(c.Unit, next.Unit...)
	c.Count = append(c.Count, next.Count...)
}

// glued returns the bins of some counts one after another, whatever their numbers. It copies them if there are several.
func glued(parts []Counts) Counts {
	if len(parts) == 1 {
		return parts[0]
	}
	entries := 0
	for _, part := range parts {
		entries += len(part.Bin)
	}
	all := Counts{Bin: make([]int64, 0, entries), Unit: make([]uint32, 0, entries), Count: make([]uint32, 0, entries)}
	for _, part := range parts {
		first, shift := len(all.Bin), all.To-part.From
		part.To += shift
		all.extend(part)
		for e := first; e < len(all.Bin); e++ {
			all.Bin[e] += shift
		}
	}
	return all
}

// joined returns a copy of c followed by next.
func (c Counts) joined(next Counts) Counts {
	return Counts{
		c.From, next.To,
		slices.Concat(c.Bin, next.Bin), slices.Concat(c.Unit, next.Unit), slices.Concat(c.Count, next.Count),
	}
}

func (c Counts) clone() Counts {
	return Counts{c.From, c.To, slices.Clone(c.Bin), slices.Clone(c.Unit), slices.Clone(c.Count)}
}

// Within returns the part of c in the bins [from, to), sharing its memory.
func (c Counts) Within(from, to int64) Counts {
	from = min(max(from, c.From), c.To)
	to = min(max(to, from), c.To)
	first, _ := slices.BinarySearch(c.Bin, from)
	end, _ := slices.BinarySearch(c.Bin, to)
	return Counts{from, to, c.Bin[first:end:end], c.Unit[first:end:end], c.Count[first:end:end]}
}

// units returns one more than the highest unit index.
func (c Counts) units() int {
	if len(c.Unit) == 0 {
		return 0
	}
	return int(slices.Max(c.Unit)) + 1
}

// total returns the sum of the entries [first, end).
func (c Counts) total(first, end int) (total int64) {
	for _, count := range c.Count[first:end] {
		total += int64(count)
	}
	return total
}

// spikes returns each unit's total.
func (c Counts) spikes() []int64 {
	totals := make([]int64, c.units())
	for e, unit := range c.Unit {
		totals[unit] += int64(c.Count[e])
	}
	return totals
}

// rowStarts returns the first entry of each occupied bin, then the entry count.
func (c Counts) rowStarts() []int {
	starts := make([]int, min(int64(len(c.Bin)), c.To-c.From)+1)
	rows, previous := 0, int64(-1)
	for e, bin := range c.Bin {
		// A branch on whether the bin is new could not be predicted.
		starts[rows] = e
		rows += int(min(bin-previous, 1))
		previous = bin
	}
	starts[rows] = len(c.Bin)
	return starts[:rows+1]
}

// occurrence is one entry of a unit. One unit's entries lie far apart, so it repeats what the kernels would look up.
type occurrence struct {
	// row is the occupied bin that holds the entry, and first is that bin's first entry.
	entry, row, first int32
	// bin has the low bits of the bin's number.
	count, bin uint32
}

// byUnit lists each unit's entries in time order, so that a kernel can finish
// one unit's plane of sums while it is in cache.
func (c Counts) byUnit(rowStarts []int) [][]occurrence {
	sizes := make([]int, c.units())
	for _, unit := range c.Unit {
		sizes[unit]++
	}
	lists := make([][]occurrence, len(sizes))
	free := make([]occurrence, len(c.Unit))
	for unit, size := range sizes {
		lists[unit], free = free[:0:size], free[size:]
	}
	for row := range len(rowStarts) - 1 {
		first := rowStarts[row]
		for e := first; e < rowStarts[row+1]; e++ {
			at := occurrence{int32(e), int32(row), int32(first), c.Count[e], uint32(c.Bin[first])}
			lists[c.Unit[e]] = append(lists[c.Unit[e]], at)
		}
	}
	return lists
}
