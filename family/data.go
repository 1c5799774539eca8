package family

import (
	"context"
	"slices"
	"time"

	"kappa/cumulant"
	"kappa/internal/prose"
	"kappa/internal/rank"
	"kappa/model"
	"kappa/schemas"
	"kappa/spike"
)

// Data is one segment of a session at one bin width. A fit only reads it.
type Data struct {
	// Settings has in Memory what the fits of this segment may take together.
	Settings schemas.Settings
	Scope    schemas.Scope
	// Units is in natural order. Their indices count from 0, the most active first as far as ingest could tell.
	Units []model.Unit
	// ByArrival is set if the indices follow the order in which the units began to fire, as on a rig.
	ByArrival bool
	// Tick is the step of the grid that the spike times lie on, or 0 if none is known.
	Tick time.Duration

	// Plain is never nil. Local is nil without drift correction, and the others unless a family [Needs] them.
	Plain, Binary *cumulant.Sums
	Local         *cumulant.LocalSums
	Lags          *cumulant.Lags
	// Third order covers the units below TripletUnits, and the lag histograms those below LagUnits.
	TripletUnits, LagUnits int
	// AllEpochs is Plain of the segment of all epochs, for choices that every condition must share.
	AllEpochs *cumulant.Sums

	// Replay passes over the segment's counts once more, at the bin width of the scope or, with Lags, at [LagBin].
	// CanReplay says whether it has those of any other width, such as [schemas.Settings.FineBin].
	Replay    Replay
	CanReplay func(width time.Duration) bool
	// Slow lets the families share one fit of [Data.SlowRates]. If it is nil, each call fits them anew.
	Slow *SlowCache

	// TripletTests answers for any triplet of units that vary and have third order. Triplets holds the significant
	// ones, up to 100,000: first the specific, and then by significance. Both are nil if no triplet was tested.
	TripletTests *cumulant.TripletTests
	Triplets     []Discovery
	// Suspect returns, for each set of distinct units, the reason to take its joint firing for an artefact, or
	// nil. One call passes over the counts twice. It is nil itself where that cannot be told.
	Suspect func(ctx context.Context, sets [][]model.Unit) ([]*string, error)

	// Finest and Earlier serve a family whose model is the same at every bin width. Finest is the segment at the
	// narrowest width, or nil if that is this one. Earlier is the family's fit at the width before, or nil.
	Finest  *Data
	Earlier *Fit
	// Start is [Fit.Start] of the family's fit to an earlier snapshot of the session, or nil.
	Start any

	// ModelOnly asks for the same model without what is only reported of it, such as its tables and files.
	ModelOnly bool
	// Panel, if not nil, chooses the units of a model that covers only a few, and asks for the model only.
	Panel []model.Unit
}

// Discovery is a significant triplet.
type Discovery struct {
	// Units holds their indices, in the natural order of their labels.
	Units           [3]int
	P, Q, QSpecific float64
	Suspect         bool
}

// Replay passes counts to take in time order, until that fails. A block is only valid during the call.
type Replay func(ctx context.Context, width time.Duration, take func(Block) error) error

// Pass returns the counts of one width, in the form that package cumulant takes.
func (r Replay) Pass(ctx context.Context, width time.Duration) cumulant.Pass {
	return func(take func(cumulant.Counts, bool) error) error {
		return r(ctx, width, func(block Block) error { return take(block.Counts, block.Ended) })
	}
}

// Block is the next bins of one unbroken stretch of time, numbered from 0 in each.
type Block struct {
	Stretch spike.Stretch
	Counts  cumulant.Counts
	// Ended is set for the last block of a stretch.
	Ended bool
}

// Bin returns the bin width.
func (d *Data) Bin() time.Duration { return time.Duration(d.Scope.BinNS) }

// Below returns, in natural order, the units whose index is below a limit.
func (d *Data) Below(limit int) []model.Unit {
	return slices.DeleteFunc(slices.Clone(d.Units), func(unit model.Unit) bool { return unit.Index >= limit })
}

// Leading words which units [Data.Below] gives, as in "the 20 most active".
func (d *Data) Leading(units int) string {
	if d.ByArrival {
		return "the first " + prose.Number(units) + " to fire"
	}
	return "the " + prose.Number(units) + " most active"
}

// ByActivity returns a copy of the units, with those that have most spikes in the sums first.
func ByActivity(sums *cumulant.Sums, units []model.Unit) []model.Unit {
	return rank.ByActivity(units, func(unit model.Unit) int64 { return sums.Spikes(unit.Index) })
}
