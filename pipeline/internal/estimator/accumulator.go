package estimator

import (
	"fmt"
	"slices"
	"time"

	"kappa/cumulant"
	"kappa/model/hawkes"
	"kappa/schemas"
)

// blockEntries is how many counts are gathered before they are summed. A large
// block lets each unit's plane take many additions while it is in cache.
const blockEntries = 1 << 20

// accumulator holds the sums of one bin width. Those that are not needed are nil.
type accumulator struct {
	width         time.Duration
	plain, binary *cumulant.Sums
	local         *cumulant.LocalSums
	lags          *cumulant.Lags

	block cumulant.Counts
}

func newAccumulator(width time.Duration, settings schemas.Settings, p plan) *accumulator {
	a := &accumulator{width: width}
	if width == hawkes.LagBin && settings.Fits(schemas.ModelHawkes) {
		a.lags = cumulant.NewLags(hawkesOptions(settings).MaxLag(), p.lagUnits)
	}
	if !slices.Contains(settings.Bins, width) {
		return a
	}
	a.plain = cumulant.NewSums(p.tripletUnits)
	if settings.DriftWindow > 0 {
		a.local = cumulant.NewLocalSums(settings.DriftWindow, p.tripletUnits)
	}
	if settings.Fits(schemas.ModelDG) {
		a.binary = cumulant.NewSums(p.tripletUnits)
	}
	return a
}

func (a *accumulator) add(counts schemas.Counts) error {
	if counts.From != a.block.To {
		return fmt.Errorf("the counts at %v resume at bin %d, but bin %d comes next", a.width, counts.From, a.block.To)
	}
	err := a.block.Append(cumulant.Counts{From: counts.From, To: counts.To, Bin: counts.Bin, Unit: counts.Unit, Count: counts.Count})
	if err != nil || len(a.block.Bin) < blockEntries {
		return err
	}
	return a.flush()
}

func (a *accumulator) flush() error {
	block := a.block
	a.block = cumulant.Counts{From: block.To, To: block.To, Bin: block.Bin[:0], Unit: block.Unit[:0], Count: block.Count[:0]}
	var err error
	if a.plain != nil {
		err = a.plain.Add(block)
	}
	if err == nil && a.local != nil {
		err = a.local.Add(block)
	}
	if err == nil && a.binary != nil {
		err = a.binary.Add(block.Binary())
	}
	if err == nil && a.lags != nil {
		err = a.lags.Add(block)
	}
	return err
}
