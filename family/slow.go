package family

import (
	"context"
	"slices"
	"sync"

	"kappa/internal/memory"
	"kappa/model"
	"kappa/model/slow"
)

// SlowCache keeps the slow rates of one [Data] and its copies, so that they are fitted once. Its zero value is empty.
type SlowCache struct {
	mutex  sync.Mutex
	fitted bool
	rates  *slow.Rates
}

// SlowRates returns the slow changes of rate that the units share, by position among the given ones. It is nil if
// there are none, and without drift correction. Calls may run side by side.
func (d *Data) SlowRates(ctx context.Context, units []model.Unit) (*slow.Rates, error) {
	if d.Settings.DriftWindow == 0 {
		return nil, nil
	}
	cache := d.Slow
	if cache == nil {
		cache = new(SlowCache)
	}
	cache.mutex.Lock()
	defer cache.mutex.Unlock()
	if !cache.fitted {
		rates, err := slow.Fit(ctx, d.slowRecording(ctx), d.Units)
		if err != nil {
			return nil, err
		}
		cache.rates = rates
		cache.fitted = true
	}
	positions := make([]int, len(units))
	for a, unit := range units {
		positions[a] = slices.Index(d.Units, unit)
	}
	return cache.rates.Select(positions), nil
}

func (d *Data) slowRecording(ctx context.Context) slow.Recording {
	return slow.Recording{
		Sums:   d.Plain,
		Bin:    d.Bin(),
		Window: d.Settings.DriftWindow,
		Memory: memory.Work(d.Settings.Memory).SlowRates(),
		Replay: d.Replay.Pass(ctx, d.Bin()),
	}
}
