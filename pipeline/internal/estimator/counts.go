package estimator

import (
	"fmt"

	"kappa/analysis"
	"kappa/cumulant"
	"kappa/family"
	"kappa/internal/record"
	"kappa/pipeline/internal/stage"
)

const (
	// Counts are gathered into blocks before they are summed. A large block lets each unit's
	// plane take many additions while it is in cache, which pays the more, the more planes there are.
	leastBlock, largestBlock = 1 << 18, 1 << 22
	// The excerpt ends after excerptSpan or excerptBins, whichever is longer, or sooner if it has excerptEntries.
	excerptSpan, excerptBins, excerptEntries = 5e9, 100, 20_000
)

// widthCounts gathers the counts of one bin width, and cuts them into stretches.
type widthCounts struct {
	layout stage.Layout
	take   func([]family.Block) error
	use    analysis.Use
	// log is nil unless the counts are kept.
	log     *record.Log
	excerpt cumulant.Counts
	// uncovered counts the spikes of the units that the sums have no room for.
	uncovered int64

	block        cumulant.Counts
	blockEntries int
	// open indexes the first stretch that has not ended.
	open int
}

func (w *widthCounts) add(c cumulant.Counts) error {
	end := w.layout.Stretches[len(w.layout.Stretches)-1].To
	if c.From != w.block.To || c.To > end {
		return fmt.Errorf("the counts at %v cover the bins [%d, %d), but bin %d comes next, or the span ends sooner",
			w.layout.Width, c.From, c.To, w.block.To)
	}
	if err := w.block.Append(c); err != nil {
		return err
	}
	if len(w.block.Bin) < max(w.blockEntries, leastBlock) {
		return nil
	}
	return w.flush(w.block.Bin[len(w.block.Bin)-1]+1, false)
}

// flush passes on the bins before `to`, after which all must be empty: silence at the
// end of a live session may turn out not to count. The final flush ends the open stretch.
func (w *widthCounts) flush(to int64, final bool) error {
	block := w.block.Within(w.block.From, to)
	w.block = cumulant.Counts{
		From: block.To, To: w.block.To,
		Bin: w.block.Bin[:0], Unit: w.block.Unit[:0], Count: w.block.Count[:0],
	}
	if w.log != nil {
		if err := w.log.Add(block); err != nil {
			return err
		}
	}
	var parts []family.Block
	err := record.Cut(block, w.layout.Stretches, &w.open, final, asBlocks(func(part family.Block) error {
		parts = append(parts, part)
		return nil
	}))
	if err != nil {
		return err
	}
	return w.take(parts)
}

// keepExcerpt takes the first entries. It ends with a whole bin, so that it does not depend on the batches.
func (w *widthCounts) keepExcerpt(c cumulant.Counts) {
	x := &w.excerpt
	bins := max(excerptBins, excerptSpan/int64(w.layout.Width))
	for e, bin := range c.Bin {
		n := len(x.Bin)
		startsBin := n > 0 && bin > x.Bin[n-1]
		if startsBin && (n >= excerptEntries || bin-x.Bin[0] >= bins) {
			return
		}
		x.Bin = append(x.Bin, bin)
		x.Unit = append(x.Unit, c.Unit[e])
		x.Count = append(x.Count, c.Count[e])
	}
}
