package estimator

import (
	"cmp"
	"context"
	"fmt"

	"kappa/cumulant"
	"kappa/internal/codec"
	"kappa/internal/parallel"
	"kappa/pipeline/internal/stage"
)

// Counts are gathered into blocks before they are summed. A large block lets each unit's
// plane take many additions while it is in cache, which pays the more, the more planes there are.
const leastBlock, largestBlock = 1 << 18, 1 << 22

// lane gathers the counts of one bin width, and cuts them into stretches.
type lane struct {
	layout stage.Layout
	// take is passed the bins of one stretch at a time, numbered from 0 in each.
	// ended is set with the last of them.
	take func(s stage.Stretch, c cumulant.Counts, ended bool) error

	// spool is nil unless the counts will be replayed.
	spool *spool

	// excerpt is kept in the lanes of the session, and not in replays.
	excerpt cumulant.Counts

	block        cumulant.Counts
	blockEntries int
	// open indexes the first stretch that has not ended.
	open int
}

func (l *lane) add(c cumulant.Counts) error {
	if last := l.layout.Stretches[len(l.layout.Stretches)-1].To; c.From != l.block.To || c.To > last {
		return fmt.Errorf("the counts at %v cover the bins [%d, %d), but bin %d comes next, or the span ends sooner", l.layout.Width, c.From, c.To, l.block.To)
	}
	if err := l.block.Append(c); err != nil || len(l.block.Bin) < max(l.blockEntries, leastBlock) {
		return err
	}
	return l.flush(l.block.Bin[len(l.block.Bin)-1]+1, false)
}

func (l *lane) code(c *codec.Codec) {
	l.block.Code(c)
	l.excerpt.Code(c)
	codec.Int(c, &l.blockEntries, &l.open)
	if l.spool != nil {
		l.spool.code(c)
	}
}

// flush passes on the bins before `to`, after which all must be empty: silence at the
// end of a live session may turn out not to count. The final flush ends the open stretch.
func (l *lane) flush(to int64, final bool) error {
	block := l.block.Within(l.block.From, to)
	l.block = cumulant.Counts{From: block.To, To: l.block.To, Bin: l.block.Bin[:0], Unit: l.block.Unit[:0], Count: l.block.Count[:0]}
	if l.spool != nil {
		if err := l.spool.add(block); err != nil {
			return err
		}
	}
	var renumbered []int64
	for ; l.open < len(l.layout.Stretches) && l.layout.Stretches[l.open].From < block.To; l.open++ {
		s := l.layout.Stretches[l.open]
		part := block.Within(s.From, s.To)
		if s.From > 0 {
			renumbered = renumbered[:0]
			for _, bin := range part.Bin {
				renumbered = append(renumbered, bin-s.From)
			}
			part.From, part.To, part.Bin = part.From-s.From, part.To-s.From, renumbered
		}
		ended := s.To <= block.To || final
		if s.To > s.From {
			if err := l.take(s, part, ended); err != nil || !ended {
				return err
			}
		}
	}
	return nil
}

// replay passes the counts of one segment to take once more.
func (l *lane) replay(ctx context.Context, of *segment, take func(s stage.Stretch, c cumulant.Counts, ended bool) error) error {
	again := &lane{layout: l.layout, take: func(s stage.Stretch, c cumulant.Counts, ended bool) error {
		if err := ctx.Err(); err != nil || of.number > 0 && s.Condition != of.name {
			return err
		}
		return take(s, c, ended)
	}}
	if err := l.spool.replay(again.add); err != nil {
		return err
	}
	return again.flush(again.block.To, true)
}

// stretchSums are sums that nothing may cross a gap in.
type stretchSums interface {
	Add(cumulant.Counts) error
	Break()
}

// replayInto adds the counts of one segment to each of the sums.
func (l *lane) replayInto(ctx context.Context, of *segment, all []stretchSums) error {
	return l.replay(ctx, of, func(_ stage.Stretch, c cumulant.Counts, ended bool) error {
		errs := make([]error, len(all))
		parallel.For(len(all), func(s int) {
			if errs[s] = all[s].Add(c); ended {
				all[s].Break()
			}
		})
		return cmp.Or(errs...)
	})
}
