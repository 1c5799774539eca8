package analysis

import (
	"cmp"
	"context"
	"time"

	"kappa/analysis/internal/measure"
	"kappa/analysis/internal/view"
	"kappa/cumulant"
	"kappa/family"
	"kappa/internal/parallel"
	"kappa/schemas"
)

// jackknifePieces is enough that the jackknife's blocks, made of whole pieces, are of nearly one length.
const jackknifePieces = 512

// Sums holds a segment's sums at one bin width.
type Sums struct {
	// Binary is of counts cut off at 1, and is nil unless a fit reads it.
	Plain, Binary *cumulant.Sums
	// Local is nil without drift correction.
	Local *cumulant.LocalSums
	// Summed and Active are the blocks of the population count and of the number of
	// active units. Only the segment of all epochs has a Timeline.
	Summed, Active, Timeline *cumulant.Blocks
}

// SumsOptions says which sums are kept at one bin width.
type SumsOptions struct {
	Width        time.Duration
	TripletUnits int
	Shard        cumulant.Shard
	Binary       bool
	Timeline     bool
}

// NewSums returns empty sums.
func NewSums(settings schemas.Settings, options SumsOptions) Sums {
	s := Sums{
		Plain:  cumulant.NewSums(options.TripletUnits),
		Summed: cumulant.NewBlocks(1, jackknifePieces, false),
		Active: cumulant.NewBlocks(1, jackknifePieces, false),
	}
	s.Plain.Restrict(options.Shard)
	if settings.DriftWindow > 0 {
		s.Local = cumulant.NewLocalSums(settings.DriftWindow, options.TripletUnits)
		s.Local.Restrict(options.Shard)
	}
	if options.Binary {
		s.Binary = cumulant.NewSums(options.TripletUnits)
		s.Binary.Restrict(options.Shard)
	}
	if options.Timeline {
		s.Timeline = measure.NewTimeline(settings, options.Width)
	}
	return s
}

// Add adds the next bins of a stretch.
func (s Sums) Add(block family.Block) error { return s.AddAll([]family.Block{block}) }

// AddAll adds blocks in time order. It is faster than a call of Add for each.
func (s Sums) AddAll(blocks []family.Block) error {
	addProducts := func(context.Context) error {
		return cumulant.AddTogether(s.Plain, s.Binary, s.Local, view.CountsOf(blocks))
	}
	addCourse := func(context.Context) error {
		for _, block := range blocks {
			err := cmp.Or(s.Summed.Add(block.Counts), s.Active.Add(block.Counts.Binary()))
			if err == nil && s.Timeline != nil {
				err = s.Timeline.Add(block.Counts)
			}
			if err != nil {
				return err
			}
		}
		return nil
	}
	return parallel.All(context.Background(), addProducts, addCourse)
}

// Gather takes over the third order of another shard of the same bins.
func (s Sums) Gather(shard Sums) error {
	err := s.Plain.Gather(shard.Plain)
	if err == nil && s.Binary != nil {
		err = s.Binary.Gather(shard.Binary)
	}
	if err == nil && s.Local != nil {
		err = s.Local.Gather(shard.Local)
	}
	return err
}

// Copy returns sums that later additions leave alone, with third order for at most so many units.
func (s Sums) Copy(tripletUnits int) Sums {
	return Sums{
		Plain: s.Plain.Copy(tripletUnits), Binary: s.Binary.Copy(tripletUnits), Local: s.Local.Copy(tripletUnits),
		Summed: s.Summed.Copy(), Active: s.Active.Copy(), Timeline: s.Timeline.Copy(),
	}
}
