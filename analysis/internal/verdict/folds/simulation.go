package folds

import (
	"context"
	"math/bits"

	"kappa/analysis/internal/view"
	"kappa/cumulant"
	"kappa/family"
)

// maxSimulatedSpikes bounds the time that one simulation takes, to a few tenths of a second.
const maxSimulatedSpikes = 600_000

// Simulation says how the models of a contest are simulated.
type Simulation struct {
	Bins, Parts int64
	seed        uint64
	width       float64
	// maxSpikes ends a model that runs away.
	maxSpikes int64
}

// NewSimulation plans for so many bins, or for fewer if they would hold too many spikes. The bins divide into equal
// parts, of at least the length of a block. Each part is one piece, and one group.
func (c *Contest) NewSimulation(bins, parts int64, seed uint64) Simulation {
	data := c.Data
	spikesPerBin := max(float64(view.Spikes(data.Plain, data.Units))/float64(data.Plain.Bins()), 1e-9)
	bins = min(bins, int64(maxSimulatedSpikes/spikesPerBin))
	bins = parts * max(bins/parts, LeastBins, int64(data.Settings.DriftWindow))
	// Five times the recording's rate is beyond any fluctuation of a model that has its mean.
	maxSpikes := int64(5*spikesPerBin*float64(bins)) + 1000
	return Simulation{Bins: bins, Parts: parts, seed: seed, width: data.Bin().Seconds(), maxSpikes: maxSpikes}
}

func (s Simulation) run(ctx context.Context, fit *family.Fit, take func(int, cumulant.Counts) error) error {
	b := &binner{partBins: s.Bins / s.Parts, take: take}
	var spikes int64
	err := fit.Simulator.Simulate(ctx, float64(s.Bins)*s.width, s.seed, func(t float64, unit int) error {
		spikes++
		if spikes > s.maxSpikes {
			return errRunaway
		}
		return b.add(min(int64(t/s.width), s.Bins-1), fit.Units[unit].Index)
	})
	if err != nil {
		return err
	}
	return b.closeBefore(s.Bins)
}

// MaxUnits is the most units that a contest may have. A bit mask holds them.
const MaxUnits = 64

// binner counts simulated spikes, and passes on each part of the simulation when it ends.
type binner struct {
	partBins int64
	take     func(int, cumulant.Counts) error
	// part holds the closed bins of the part under way, before which so many have ended.
	part  cumulant.Counts
	ended int64
	// open is the bin that is being counted, and active has a bit for each unit in it.
	open   int64
	active uint64
	counts [MaxUnits]uint32
}

func (b *binner) add(bin int64, place int) error {
	if bin > b.open {
		if err := b.closeBefore(bin); err != nil {
			return err
		}
	}
	b.active |= 1 << place
	b.counts[place]++
	return nil
}

func (b *binner) closeBefore(bin int64) error {
	for ; b.active != 0; b.active &= b.active - 1 {
		place := bits.TrailingZeros64(b.active)
		b.part.Bin = append(b.part.Bin, b.open-b.ended*b.partBins)
		b.part.Unit = append(b.part.Unit, uint32(place))
		b.part.Count = append(b.part.Count, b.counts[place])
		b.counts[place] = 0
	}
	b.open = bin
	for ; (b.ended+1)*b.partBins <= bin; b.ended++ {
		b.part.To = b.partBins
		if err := b.take(int(b.ended), b.part); err != nil {
			return err
		}
		room := len(b.part.Bin) * 9 / 8 // the parts are much alike
		b.part = cumulant.Counts{
			Bin: make([]int64, 0, room), Unit: make([]uint32, 0, room), Count: make([]uint32, 0, room),
		}
	}
	return nil
}
