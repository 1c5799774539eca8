package cumulant

import (
	"math"
	"slices"
)

// JackknifeBlocks is the number of blocks behind a block-jackknife error. A 95%
// interval reaches 2.09 errors each way, by Student's t with one degree fewer.
const JackknifeBlocks = 20

// Blocks keeps sums for each of the successive blocks of a record, whose length
// need not be known ahead: whenever there would be too many, neighbours merge.
type Blocks struct {
	length int64
	limit  int
	byUnit bool

	bins   int64
	load   int64
	blocks []Block
}

// Block holds the sums of a run of bins.
type Block struct {
	// population leaves out empty bins until the block is handed out.
	population      Histogram
	spikes, squares []int64
}

// NewBlocks returns at most `limit` blocks, of `length` bins times the least power
// of 2 that makes them fit. Sums of single units are kept only if byUnit is set.
func NewBlocks(length int64, limit int, byUnit bool) *Blocks {
	if length < 1 || limit < 1 {
		panic("cumulant: blocks need a length and a limit of at least 1")
	}
	return &Blocks{length: length, limit: limit, byUnit: byUnit}
}

// Add appends the bins of c, whatever their numbers. On error the blocks are unchanged.
func (b *Blocks) Add(c Counts) error {
	if err := c.validate(); err != nil {
		return err
	}
	x, shift := index(c), b.bins-c.From
	starts := x.starts
	load := saturatingAdd(b.load, x.load(2))
	if load == overloaded || c.To+shift > maxBins {
		return ErrOverflow
	}
	b.bins, b.load = c.To+shift, load
	for b.count() > int64(b.limit) {
		b.halve()
	}
	b.blocks = append(b.blocks, make([]Block, int(b.count())-len(b.blocks))...)
	for row := range len(starts) - 1 {
		block := &b.blocks[(c.Bin[starts[row]]+shift)/b.length]
		block.population.Add(uint64(c.total(starts[row], starts[row+1])), 1)
		if b.byUnit {
			block.addUnits(c.Unit[starts[row]:starts[row+1]], c.Count[starts[row]:starts[row+1]])
		}
	}
	return nil
}

func (b *Blocks) count() int64 { return (b.bins + b.length - 1) / b.length }

func (b *Blocks) halve() {
	var merged []Block
	for pair := range slices.Chunk(b.blocks, 2) {
		merged = append(merged, mergeBlocks(pair))
	}
	b.blocks, b.length = merged, 2*b.length
}

func (b *Block) addUnits(units, counts []uint32) {
	if missing := int(units[len(units)-1]) + 1 - len(b.spikes); missing > 0 {
		b.spikes = append(b.spikes, make([]int64, missing)...)
		b.squares = append(b.squares, make([]int64, missing)...)
	}
	for e, unit := range units {
		x := int64(counts[e])
		b.spikes[unit] += x
		b.squares[unit] += x * x
	}
}

func mergeBlocks(blocks []Block) (merged Block) {
	for _, block := range blocks {
		merged.population.merge(&block.population)
		merged.spikes, merged.squares = addElements(
			merged.spikes,
			block.spikes,
		), addElements(
			merged.squares,
			block.squares,
		)
	}
	return merged
}

// Length returns the number of bins in every block but the last, which may have fewer.
func (b *Blocks) Length() int64 { return b.length }

// All returns copies of the blocks in order.
func (b *Blocks) All() []Block {
	all := make([]Block, len(b.blocks))
	for i := range all {
		all[i] = b.span(i, i+1)
	}
	return all
}

// Whole returns the sums of the whole record.
func (b *Blocks) Whole() Block { return b.span(0, len(b.blocks)) }

func (b *Blocks) span(first, end int) Block {
	merged := mergeBlocks(b.blocks[first:end])
	merged.population = *merged.population.padded(min(int64(end)*b.length, b.bins) - int64(first)*b.length)
	return merged
}

// KError returns the block-jackknife standard error of the population count's
// k-statistic of the given order. It allows for any dependence between bins that
// is short against a twentieth of the record, and is itself uncertain by about a
// sixth. It is NaN with fewer than [JackknifeBlocks] blocks.
func (b *Blocks) KError(order int) float64 {
	if len(b.blocks) < JackknifeBlocks {
		return math.NaN()
	}
	whole := b.Whole()
	all := whole.population.powerSums()
	leaveOut := make([]float64, JackknifeBlocks)
	for g := range leaveOut {
		group := b.span(g*len(b.blocks)/JackknifeBlocks, (g+1)*len(b.blocks)/JackknifeBlocks)
		rest := all
		for count, bins := range group.population.all {
			rest = rest.plus(count, -bins)
		}
		leaveOut[g] = ratFloat(rest.k(order))
	}
	return math.Sqrt(JackknifeVariance(leaveOut))
}

// Population returns the histogram of the count summed over all units.
func (b Block) Population() *Histogram { return &b.population }

// Spikes returns the number of spikes of a unit.
func (b Block) Spikes(unit int) int64 { return element(b.spikes, unit) }

// MeanCorrelation returns the mean of Pearson's coefficient over all pairs of the
// listed units, which must include every one that fired, each pair weighted by the
// product of its standard deviations. It is NaN unless two units vary.
func (b Block) MeanCorrelation(units []int) float64 {
	var variances, deviations, weights float64
	for _, unit := range units {
		variance := covariance(b.population.bins, element(b.squares, unit), b.Spikes(unit), b.Spikes(unit))
		weights += 2 * deviations * math.Sqrt(variance)
		variances += variance
		deviations += math.Sqrt(variance)
	}
	if !(weights > 0) {
		return math.NaN()
	}
	return max(-1, min((b.population.K(2)-variances)/weights, 1))
}
