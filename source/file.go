package source

import (
	"context"

	"kappa/source/internal/order"
	"kappa/source/internal/scan"
	"kappa/source/internal/unitinfo"
	"kappa/spike"
)

// file is a recording that has been read to its end. Its spikes are kept in time order.
type file struct {
	info   spike.Info
	units  []spike.Unit
	spikes *order.Store
}

// survey reads a file once. Only one whose clock or ids turn out to restart is read again.
func survey(ctx context.Context, info spike.Info, f *scan.Format, options scan.Options) (spike.Source, error) {
	sink := &scan.Sink{}
	store, err := scanInto(ctx, sink, info.Location, f, options)
	if err != nil {
		return nil, err
	}
	for again := sink.Again(); again != nil; again = sink.Again() {
		store.Close()
		sink = again
		store, err = scanInto(ctx, sink, info.Location, f, options)
		if err != nil {
			return nil, err
		}
	}
	unitinfo.Adopt(sink)
	err = sink.Finish(info.Location, options)
	if err == nil {
		err = store.Finish(ctx)
	}
	if err != nil {
		store.Close()
		return nil, err
	}
	if sink.Unsorted {
		sink.Assume("The spikes are not stored in time order, and are sorted.")
	}
	info.Format = f.Title
	info.Last = new(sink.Last)
	if whole := sink.Excerpted; whole != nil {
		info.First = new(min(whole.Start, sink.First))
		info.Last = new(max(whole.Stop, sink.Last))
	}
	info.Assumptions = sink.Assumptions
	info.Warnings = sink.Warnings
	info.Coverage = sink.Coverage
	info.Resolution = sink.Resolution
	info.Late = sink.Late
	info.Filtered = sink.Filtered
	return &file{info: info, units: sink.Units, spikes: store}, nil
}

func scanInto(
	ctx context.Context, sink *scan.Sink, location string, f *scan.Format, options scan.Options,
) (*order.Store, error) {
	store := order.NewStore(sortSpikes)
	sink.Emit = whileAlive(ctx, store.Add)
	if err := f.Scan(location, options, sink); err != nil {
		store.Close()
		return nil, err
	}
	return store, nil
}

// whileAlive makes emit fail once ctx has ended.
func whileAlive(ctx context.Context, emit order.Emit) order.Emit {
	return func(times []spike.Time, units []uint32) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		return emit(times, units)
	}
}

func (f *file) Info() spike.Info { return f.info }

func (f *file) Stream(ctx context.Context, emit func(spike.Batch) error) error {
	return f.spikes.Each(batchSpikes, whileAlive(ctx, newBatcher(&f.units, emit).send))
}
