// Package folds holds out half of a session's time. It extracts the counts of both halves, fits the models to one
// as they are fitted to the whole, and simulates them.
package folds

import (
	"context"
	"slices"
	"time"

	"kappa/analysis/internal/view"
	"kappa/cumulant"
	"kappa/family"
	"kappa/internal/rank"
	"kappa/internal/split"
	"kappa/model"
	"kappa/spike"
)

const (
	// Groups is the number of stretches of time that errors are taken from.
	Groups = split.Groups
	// LeastBins is the fewest bins in a block, which also holds a drift window.
	LeastBins = 20
	// LeastTime is the least duration of a block.
	LeastTime = time.Second
	// leastActive is the fewest bins that a unit is active in, and inactive in, to count as varying.
	leastActive = 20
)

// piece is unbroken time within one block.
type piece struct {
	spike.Interval
	half, group int
}

// Plan is the division of one view's time.
type Plan struct{ pieces []piece }

// NewPlan places the blocks of [split.Halves], with about so many bins in all. It returns nil if time is too short.
func NewPlan(v *view.View, mostBins int64) *Plan {
	least := max(LeastBins, int64(LeastTime/v.Bin()), int64(v.Settings.DriftWindow))
	blocks := split.Halves(v.Plain.Bins(), mostBins, least)
	if blocks == nil {
		return nil
	}
	plan := &Plan{}
	grid := v.Grid(v.Bin())
	stretches := grid.Stretches
	for _, block := range blocks {
		for from := block.From; from < block.To; {
			for stretches[0].To <= from {
				stretches = stretches[1:]
			}
			to := min(block.To, stretches[0].To)
			plan.pieces = append(plan.pieces, piece{grid.Interval(from, to), block.Half, block.Group})
			from = to
		}
	}
	return plan
}

// replay passes on the session's counts piece by piece, with the number of each piece and its first bin.
func (p *Plan) replay(
	ctx context.Context, v *view.View, width time.Duration, take func(n int, first int64, c cumulant.Counts),
) error {
	bin, n := spike.Time(width), 0
	return v.Replay(ctx, width, func(block family.Block) error {
		for ; n < len(p.pieces); n++ {
			from := int64(max(p.pieces[n].Start-block.Stretch.Start+bin-1, 0) / bin)
			to := int64((p.pieces[n].Stop - block.Stretch.Start) / bin)
			if from >= block.Counts.To {
				return nil
			}
			if part := block.Counts.Within(from, to); part.To > part.From {
				take(n, from, part)
			}
			if to > block.Counts.To && !block.Ended {
				return nil
			}
		}
		return nil
	})
}

// MostActive returns, for each half, up to so many of the units that vary in it, those with most spikes there first.
func (p *Plan) MostActive(ctx context.Context, v *view.View, limit int) (ranked [2][]model.Unit, err error) {
	type activity struct{ spikes, bins int64 }
	byIndex := [2][]activity{make([]activity, len(v.Units)), make([]activity, len(v.Units))}
	err = p.replay(ctx, v, v.Bin(), func(n int, _ int64, c cumulant.Counts) {
		half := p.pieces[n].half
		for e, unit := range c.Unit {
			byIndex[half][unit].spikes += int64(c.Count[e])
			byIndex[half][unit].bins++
		}
	})
	for half, of := range byIndex {
		// A unit that fires in every bin still varies in its count.
		rare := func(unit model.Unit) bool { return of[unit.Index].bins < leastActive }
		units := slices.DeleteFunc(slices.Clone(v.Units), rare)
		units = rank.ByActivity(units, func(unit model.Unit) int64 { return of[unit.Index].spikes })
		ranked[half] = rank.First(units, limit)
	}
	return ranked, err
}

// VariesInActivity reports whether a unit is both active and inactive in enough bins for a binary statistic.
func VariesInActivity(sums *cumulant.Sums, unit model.Unit) bool {
	active := sums.Active(unit.Index)
	return min(active, sums.Bins()-active) >= leastActive
}
