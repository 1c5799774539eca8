// Package view holds the values that the steps of the analysis take and return: a [View] of one segment at one bin
// width, which no step changes, and the [Tables] that a step makes of it.
package view

import (
	"context"
	"iter"
	"time"

	"kappa/analysis/internal/baseline"
	"kappa/cumulant"
	"kappa/family"
	"kappa/internal/pass"
	"kappa/model"
	"kappa/spike"
)

// View is one segment of a snapshot at one bin width.
type View struct {
	family.Data
	Baseline baseline.Baseline
	// PlainErrors are those of the cumulants before the baseline is taken off.
	PlainErrors *cumulant.Errors
	// Segment is 0 for all epochs, and counts the conditions from 1.
	Segment int
	// Details says what the source knows of each unit, by index.
	Details []spike.Unit
	// Summed and Active are the blocks of the population count and of the number of
	// active units. Timeline is nil for a condition.
	Summed, Active, Timeline *cumulant.Blocks
	// DensityUnits is the index below which densities of second order fit in memory.
	DensityUnits int
	// Grid places the session's bins of a width in time.
	Grid func(width time.Duration) spike.Grid
}

// New returns a view of some data, with their baseline.
func New(data family.Data) *View {
	v := &View{Data: data}
	v.Baseline, v.PlainErrors = baseline.Of(&v.Data)
	return v
}

// Step is work on a view that may pass over its counts.
type Step = func(context.Context, *View) error

// Share runs steps side by side, and serves the first pass of each with one reading of the counts.
func (v *View) Share(ctx context.Context, steps ...Step) error {
	var sharing []pass.Step[family.Block]
	for _, step := range steps {
		sharing = append(sharing, func(ctx context.Context, replay pass.Replay[family.Block]) error {
			own := *v
			own.Replay = replay
			return step(ctx, &own)
		})
	}
	return pass.Share(ctx, v.Replay, sharing...)
}

// IsConstant is true of a unit with the same count in every bin, usually 0.
func (v *View) IsConstant(unit model.Unit) bool { return v.Plain.K2(unit.Index, unit.Index) == 0 }

// StretchSums are sums in which nothing may cross a gap.
type StretchSums interface {
	Add(cumulant.Counts) error
	Break()
}

// Into returns a function that adds each block to all of some sums, and breaks them at the end of a stretch.
func Into[S StretchSums](all ...S) func(family.Block) error {
	var takes []func(family.Block) error
	for _, sums := range all {
		takes = append(takes, func(block family.Block) error {
			err := sums.Add(block.Counts)
			if block.Ended {
				sums.Break()
			}
			return err
		})
	}
	return pass.ToEach(takes...)
}

// CountsOf gives some blocks to [cumulant.AddTogether].
func CountsOf(blocks []family.Block) iter.Seq2[cumulant.Counts, bool] {
	return func(yield func(cumulant.Counts, bool) bool) {
		for _, block := range blocks {
			if !yield(block.Counts, block.Ended) {
				return
			}
		}
	}
}

// Spikes returns how many spikes some units have in the sums.
func Spikes(sums *cumulant.Sums, units []model.Unit) (total int64) {
	for _, unit := range units {
		total += sums.Spikes(unit.Index)
	}
	return total
}

// Pick returns the values at some positions.
func Pick[T any](values []T, positions []int) []T {
	picked := make([]T, len(positions))
	for a, position := range positions {
		picked[a] = values[position]
	}
	return picked
}
