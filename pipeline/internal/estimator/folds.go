package estimator

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"kappa/cumulant"
	"kappa/internal/verdict"
	"kappa/model"
	"kappa/model/hawkes"
	"kappa/pipeline/internal/stage"
	"kappa/schemas"
	"kappa/spike"
)

// The folds alternate in blocks of at least leastFoldBins and leastFoldTime, of which a group has up to blocksPerGroup pairs.
const leastFoldBins, leastFoldTime, blocksPerGroup = 20, time.Second, 10

// piece is unbroken time within one block.
type piece struct {
	spike.Interval
	held  bool
	group int
}

// folds holds the sums of the fitted fold, and the tallies of both. Units are numbered by their place among those chosen.
type folds struct {
	plain, binary *cumulant.Sums
	local         *cumulant.LocalSums
	lags          *cumulant.Lags
	fitted, held  *verdict.Tally
}

// pieces cuts the session into pairs of blocks, and returns nil if it is too short. A seeded coin
// gives one of each pair to each fold, so that no rhythm of the experiment can part them.
func (w *width) pieces() (pieces []piece) {
	bins, least := w.sums.plain.Bins(), max(leastFoldBins, int64(leastFoldTime/w.sums.width), int64(w.session.Settings.DriftWindow))
	pairs := min(bins/(2*least*verdict.Groups), blocksPerGroup) * verdict.Groups
	if pairs == 0 {
		return nil
	}
	length, coins, flips := bins/(2*pairs), rand.New(rand.NewPCG(1, 0xf01d)), make([]int64, pairs)
	for pair := range flips {
		flips[pair] = coins.Int64N(2)
	}
	layout := w.lane.layout
	for _, s := range layout.Stretches {
		for from := s.From; from < min(s.To, 2*pairs*length); {
			block := from / length
			to := min(s.To, (block+1)*length)
			pieces = append(pieces, piece{layout.Interval(from, to), block%2 == flips[block/2], int(block / 2 * verdict.Groups / pairs)})
			from = to
		}
	}
	return pieces
}

// replayPieces passes on the counts of the chosen units, piece by piece, with the bins of each numbered from 0.
func (w *width) replayPieces(ctx context.Context, l *lane, pieces []piece, chosen []model.Unit, take func(p piece, c cumulant.Counts, ended bool) error) error {
	places := make([]uint32, len(w.units))
	for place, unit := range chosen {
		places[unit.Index] = uint32(place) + 1
	}
	width := l.layout.Width
	return l.replay(ctx, w.segment, func(s stage.Stretch, c cumulant.Counts, stretchEnded bool) error {
		for ; len(pieces) > 0; pieces = pieces[1:] {
			from, to := int64(max(pieces[0].Start-s.Start+width-1, 0)/width), int64((pieces[0].Stop-s.Start)/width)
			if from >= c.To {
				break
			}
			ended := to <= c.To || stretchEnded
			if part := c.Within(from, to); part.To > part.From {
				if err := take(pieces[0], renumber(part, from, places), ended); err != nil {
					return err
				}
			}
			if !ended {
				break
			}
		}
		return nil
	})
}

func renumber(c cumulant.Counts, origin int64, places []uint32) cumulant.Counts {
	kept := cumulant.Counts{From: c.From - origin, To: c.To - origin}
	for e, unit := range c.Unit {
		if places[unit] == 0 {
			continue
		}
		bin, at := c.Bin[e]-origin, len(kept.Bin)
		for at > 0 && kept.Bin[at-1] == bin && kept.Unit[at-1] >= places[unit] {
			at--
		}
		kept.Bin, kept.Unit, kept.Count = append(kept.Bin, bin), slices.Insert(kept.Unit, at, places[unit]-1), slices.Insert(kept.Count, at, c.Count[e])
	}
	return kept
}

// fold passes over the counts once more. The first `scored` of the chosen units are tallied.
func (w *width) fold(ctx context.Context, pieces []piece, chosen []model.Unit, scored int) (*folds, error) {
	settings, cubed := w.session.Settings, 0
	if settings.Order >= 3 && settings.Fits(schemas.ModelGTaS) {
		cubed = len(chosen)
	}
	f := &folds{plain: cumulant.NewSums(cubed), binary: cumulant.NewSums(0), fitted: verdict.NewTally(scored), held: verdict.NewTally(scored)}
	if settings.DriftWindow > 0 && settings.Fits(schemas.ModelGTaS) {
		f.local = cumulant.NewLocalSums(settings.DriftWindow, cubed)
	}
	err := w.replayPieces(ctx, w.lane, pieces, chosen, func(p piece, c cumulant.Counts, ended bool) (err error) {
		if p.held {
			tally(f.held, p, c, scored, ended)
			return nil
		}
		tally(f.fitted, p, c, scored, ended)
		if f.local != nil {
			if err = f.local.Add(c); ended {
				f.local.Break()
			}
		}
		return cmp.Or(err, f.plain.Add(c), f.binary.Add(c.Binary()))
	})
	if err != nil || !stage.NeedsLags(settings) {
		return f, err
	}
	f.lags = cumulant.NewLags(w.plan.maxLag, len(chosen))
	fitted := slices.DeleteFunc(slices.Clone(pieces), func(p piece) bool { return p.held })
	return f, w.replayPieces(ctx, w.lanes[w.laneOf(hawkes.LagBin)], fitted, chosen, func(_ piece, c cumulant.Counts, ended bool) error {
		err := f.lags.Add(c)
		if ended {
			f.lags.Break()
		}
		return err
	})
}

func tally(t *verdict.Tally, p piece, c cumulant.Counts, scored int, ended bool) {
	var pattern uint32
	next := c.From
	for e, bin := range c.Bin {
		if int(c.Unit[e]) < scored {
			pattern |= 1 << c.Unit[e]
		}
		if e+1 == len(c.Bin) || c.Bin[e+1] != bin {
			t.Add(p.group, 0, bin-next)
			t.Add(p.group, pattern, 1)
			pattern, next = 0, bin+1
		}
	}
	if t.Add(p.group, 0, c.To-next); ended {
		t.Break()
	}
}
