package estimator

import (
	"cmp"
	"slices"
	"time"

	"kappa/cumulant"
	"kappa/internal/codec"
	"kappa/model/hawkes"
	"kappa/pipeline/internal/stage"
)

// jackknifePieces is enough that the jackknife's blocks, made of whole pieces, are of nearly one length.
const jackknifePieces = 512

// segment holds the sums of all epochs, or of those of one condition.
type segment struct {
	name string
	// number is 0 for all epochs, and counts the conditions from 1.
	number int
	// widths is in the order of [stage.Widths].
	widths []*accumulator
	// lags is nil unless a fit reads it.
	lags *cumulant.Lags

	// hawkes does not depend on the bin width, so it is fitted once.
	hawkes *fitted
	// saved tells, by model, whether a model file has been sent.
	saved map[string]bool
}

func (e *estimator) newSegment(number int, name string) *segment {
	s, settings := &segment{name: name, number: number}, e.session.Settings
	for _, width := range stage.Widths(settings) {
		a := &accumulator{width: width}
		if width == hawkes.LagBin && stage.NeedsLags(settings) && e.job.Shard == 0 {
			s.lags = cumulant.NewLags(e.plan.maxLag, e.plan.lagUnits)
			a.lags = s.lags
		}
		if slices.Contains(settings.Bins, width) {
			e.addSums(a)
			if number == 0 && e.job.Shard == 0 {
				a.timeline = newTimeline(settings, width)
			}
		}
		s.widths = append(s.widths, a)
	}
	return s
}

// accumulator holds a segment's sums at one bin width. Those that are not needed are nil.
type accumulator struct {
	width         time.Duration
	plain, binary *cumulant.Sums
	local         *cumulant.LocalSums
	lags          *cumulant.Lags
	// summed and active are the blocks of the population count and of the number of
	// active units. Only the segment of all epochs has a timeline.
	summed, active, timeline *cumulant.Blocks
}

func (e *estimator) addSums(a *accumulator) {
	settings := e.session.Settings
	shard := cumulant.Shard{Number: e.job.Shard, Count: e.session.Shards}
	a.plain = cumulant.NewSums(e.plan.tripletUnits)
	a.plain.Restrict(shard)
	a.summed, a.active = cumulant.NewBlocks(1, jackknifePieces, false), cumulant.NewBlocks(1, jackknifePieces, false)
	if settings.DriftWindow > 0 {
		a.local = cumulant.NewLocalSums(settings.DriftWindow, e.plan.tripletUnits)
		a.local.Restrict(shard)
	}
	if e.plan.binary {
		a.binary = cumulant.NewSums(e.plan.tripletUnits)
		a.binary.Restrict(shard)
	}
}

func (a *accumulator) code(c *codec.Codec) {
	for _, sums := range []interface{ Code(*codec.Codec) }{a.plain, a.binary, a.local, a.lags, a.summed, a.active, a.timeline} {
		sums.Code(c)
	}
}

func (a *accumulator) gather(shard *accumulator) error {
	err := a.plain.Gather(shard.plain)
	if a.binary != nil {
		err = cmp.Or(err, a.binary.Gather(shard.binary))
	}
	if a.local != nil {
		err = cmp.Or(err, a.local.Gather(shard.local))
	}
	return err
}

// add takes the next bins of a stretch, which are numbered from 0 in each.
func (a *accumulator) add(block cumulant.Counts) (err error) {
	if a.plain != nil {
		binary := block.Binary()
		err = cmp.Or(a.plain.Add(block), a.summed.Add(block), a.active.Add(binary))
		if err == nil && a.binary != nil {
			err = a.binary.Add(binary)
		}
	}
	if err == nil && a.timeline != nil {
		err = a.timeline.Add(block)
	}
	if err == nil && a.local != nil {
		err = a.local.Add(block)
	}
	if err == nil && a.lags != nil {
		err = a.lags.Add(block)
	}
	return err
}

func (a *accumulator) endStretch() {
	if a.local != nil {
		a.local.Break()
	}
	if a.lags != nil {
		a.lags.Break()
	}
}
