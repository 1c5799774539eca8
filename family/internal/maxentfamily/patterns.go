package maxentfamily

import (
	"context"
	"math/rand/v2"

	"kappa/family"
	"kappa/internal/split"
	"kappa/model"
	"kappa/model/maxent"
)

// patternCounter counts the patterns of a group's bins in successive blocks of time.
type patternCounter struct {
	blocks maxent.Blocks
	parts  split.Even
}

// newPatternCounter starts with every bin silent.
func newPatternCounter(bins int64) patternCounter {
	parts := split.Even{Total: bins, Count: patternBlocks}
	counter := patternCounter{make(maxent.Blocks, patternBlocks), parts}
	for b := range counter.blocks {
		counter.blocks[b] = maxent.Patterns{0: parts.Start(b+1) - parts.Start(b)}
	}
	return counter
}

func (c patternCounter) set(bin int64, pattern uint32) {
	if pattern != 0 {
		block := c.blocks[c.parts.Of(bin)]
		block[pattern]++
		block[0]--
	}
}

// eachPattern passes over the counts once more, since the most active units are known only at the end. It visits the
// bins in which the group is not silent, numbered through the segment, and gives endStretch the end of each stretch.
func eachPattern(
	ctx context.Context, data *family.Data, group []model.Unit,
	visit func(bin int64, pattern uint32), endStretch func(bin int64),
) error {
	masks := make([]uint32, len(data.Units))
	for a, unit := range group {
		masks[unit.Index] = 1 << a
	}
	var done int64
	return data.Replay(ctx, data.Bin(), func(block family.Block) error {
		c := block.Counts
		var pattern uint32
		for e, bin := range c.Bin {
			pattern |= masks[c.Unit[e]]
			endsBin := e+1 == len(c.Bin) || c.Bin[e+1] != bin
			if pattern != 0 && endsBin {
				visit(done+bin-c.From, pattern)
				pattern = 0
			}
		}
		done += c.To - c.From
		if block.Ended {
			endStretch(done)
		}
		return nil
	})
}

// countPatterns counts the group's patterns, and on request those that its slow rates would give on their own.
func countPatterns(
	ctx context.Context, data *family.Data, group []model.Unit, withSlow bool,
) (recorded, slow maxent.Blocks, err error) {
	counter := newPatternCounter(data.Plain.Bins())
	if !withSlow {
		return counter.blocks, nil, eachPattern(ctx, data, group, counter.set, func(int64) {})
	}
	r := newRotator(data, len(group))
	visit := func(bin int64, pattern uint32) {
		counter.set(bin, pattern)
		r.set(bin, pattern)
	}
	return counter.blocks, r.counter.blocks, eachPattern(ctx, data, group, visit, r.endStretch)
}

// rotator turns each unit's bins round by its own random step, inside each window. That keeps
// the slow rates and most bursts, and takes away all faster structure between units.
type rotator struct {
	counter patternCounter
	units   int
	random  *rand.Rand
	// window holds the patterns of the bins from `start` on.
	window, rotated []uint32
	start           int64
}

func newRotator(data *family.Data, units int) *rotator {
	window := data.Settings.SteadyBins()
	return &rotator{
		counter: newPatternCounter(data.Plain.Bins()),
		units:   units,
		random:  rand.New(rand.NewPCG(1, 0x510)),
		window:  make([]uint32, window),
		rotated: make([]uint32, window),
	}
}

func (r *rotator) set(bin int64, pattern uint32) {
	r.skipTo(bin)
	r.window[bin-r.start] = pattern
}

// skipTo closes the open window if the bin lies beyond it.
func (r *rotator) skipTo(bin int64) {
	length := int64(len(r.window))
	if bin >= r.start+length {
		r.close(len(r.window))
		r.start += (bin - r.start) / length * length
	}
}

func (r *rotator) endStretch(end int64) {
	r.skipTo(end)
	r.close(int(end - r.start))
	r.start = end
}

// close counts a window of so many bins.
func (r *rotator) close(length int) {
	for unit := 0; unit < r.units && length > 0; unit++ {
		step := r.random.IntN(length)
		for bin, pattern := range r.window[:length] {
			r.rotated[(bin+step)%length] |= pattern & (1 << unit)
		}
	}
	for bin, pattern := range r.rotated[:length] {
		r.counter.set(r.start+int64(bin), pattern)
	}
	clear(r.window)
	clear(r.rotated)
}
