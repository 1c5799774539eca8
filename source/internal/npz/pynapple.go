package npz

import (
	"slices"

	"kappa/source/internal/array"
	"kappa/source/internal/scan"
	"kappa/source/internal/segment"
	"kappa/source/internal/timebase"
	"kappa/spike"
)

// pynappleKeys lists every unit of a TsGroup, the silent ones too.
const pynappleKeys = "keys"

func (r reader) isPynapple() bool {
	return !slices.ContainsFunc([]string{"t", "index", "start", "end"}, func(name string) bool {
		return r.Arrays[name] == nil
	})
}

func (r reader) readPynapple() error {
	r.sink.Assume("It is a TsGroup of pynapple, whose time support is the observed time.")
	if r.Arrays["_metadata"] != nil {
		r.sink.Assume("Its metadata are pickled, and are not read.")
	}
	clock, err := r.sink.Clock(r.Path, r.options, "s")
	if err != nil {
		return err
	}
	support, err := r.timeSupport(clock)
	if err != nil {
		return err
	}
	if err := r.readPairs("t", "index", clock); err != nil {
		return err
	}
	segment.Observe(support, r.sink)
	return nil
}

func (r reader) timeSupport(clock timebase.Clock) ([]spike.Interval, error) {
	starts, err := r.Arrays["start"].Vector()
	if err != nil {
		return nil, err
	}
	ends, err := r.Arrays["end"].Vector()
	if err != nil {
		return nil, err
	}
	if err := array.SameLength(starts, ends); err != nil {
		return nil, err
	}
	if starts.Length > scan.MaxEpochs {
		return nil, scan.Damaged(r.Path, "its time support claims %d intervals", starts.Length)
	}
	support := make([]spike.Interval, starts.Length)
	for i := range support {
		start, err := starts.NextTime(clock)
		if err != nil {
			return nil, err
		}
		end, err := ends.NextTime(clock)
		if err != nil {
			return nil, err
		}
		if end < start {
			return nil, ends.Fault("an interval ends before it starts; save the group again")
		}
		support[i] = spike.Interval{Start: start, Stop: end + 1} // pynapple's intervals include their end
	}
	return support, nil
}
