package array

import (
	"encoding/binary"
	"slices"
	"strconv"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/source/internal/scan"
	"kappa/source/internal/timebase"
	"kappa/spike"
)

// Namer describes the unit with an id.
type Namer func(id int64) spike.Unit

// Plain labels a unit by its id.
func Plain(id int64) spike.Unit { return spike.Unit{Label: strconv.FormatInt(id, 10)} }

// Sorted describes a cluster of one electrode, where by the convention of rigs cluster 0 holds the unsorted spikes.
func Sorted(label, channel string, cluster int64) spike.Unit {
	unit := spike.Unit{Label: label, Channel: channel, Quality: "sorted"}
	if cluster == 0 {
		unit.Quality = "unsorted"
	}
	return unit
}

// Units finds units by id, and adds them to a sink as they appear.
type Units struct {
	sink *scan.Sink
	name Namer
	// small holds index + 1 by id, since a map is slow at one lookup a spike.
	small []uint32
	other map[int64]uint32
	// times and indices are room for a block of spikes.
	times   []spike.Time
	indices []uint32
}

// NewUnits returns an empty directory.
func NewUnits(sink *scan.Sink, name Namer) *Units {
	return &Units{sink: sink, name: name, small: make([]uint32, 1<<15), other: map[int64]uint32{}}
}

// Index returns the unit's index in the sink. The caller adds the file and place to an error.
func (u *Units) Index(id int64) (uint32, error) {
	isSmall := uint64(id) < uint64(len(u.small))
	if isSmall && u.small[id] != 0 {
		return u.small[id] - 1, nil
	}
	if index, known := u.other[id]; known {
		return index, nil
	}
	unit := u.name(id)
	known := len(u.sink.Units)
	index, err := u.sink.Unit([]byte(unit.Label))
	if err != nil {
		return 0, err
	}
	if int(index) == known {
		unit.Label = u.sink.Units[index].Label
		u.sink.Units[index] = unit
	}
	u.other[id] = index
	if isSmall {
		u.small[id] = index + 1
	}
	return index, nil
}

// SameLength refuses vectors that should run side by side, and cannot.
func SameLength(first *Vector, others ...*Vector) error {
	for _, other := range others {
		if other.Length != first.Length {
			return fault.Input("%s has %s but %s has %s; take both from the same sorting",
				first.Name, prose.Count(first.Length, "value"), other.Name, prose.Number(other.Length))
		}
	}
	return nil
}

// Pairs delivers the spikes of two vectors that run side by side.
func Pairs(times, ids *Vector, clock timebase.Clock, name Namer, sink *scan.Sink) error {
	if err := SameLength(times, ids); err != nil {
		return err
	}
	times.warnIfSingle(sink)
	units := NewUnits(sink, name)
	for times.taken < times.Length {
		err := units.deliverBuffered(times, ids, clock)
		if err != nil || times.taken == times.Length {
			return err
		}
		if err := units.visitNext(times, ids, clock, sink.Spike); err != nil {
			return err
		}
	}
	return nil
}

// Each is like [Pairs] for a reader that must see each spike before it is delivered.
func (u *Units) Each(times, ids *Vector, clock timebase.Clock, visit func(spike.Time, uint32) error) error {
	if err := SameLength(times, ids); err != nil {
		return err
	}
	times.warnIfSingle(u.sink)
	for range times.Length {
		if err := u.visitNext(times, ids, clock, visit); err != nil {
			return err
		}
	}
	return nil
}

func (u *Units) visitNext(times, ids *Vector, clock timebase.Clock, visit func(spike.Time, uint32) error) error {
	t, err := times.NextTime(clock)
	if err != nil {
		return err
	}
	id, err := ids.NextWhole("cluster")
	if err != nil {
		return err
	}
	unit, err := u.Index(id)
	if err != nil {
		return ids.Fault("%w", err)
	}
	return visit(t, unit)
}

// deliverBuffered is the fast path for Kilosort's types. It stops short of anything out of the ordinary.
func (u *Units) deliverBuffered(times, ids *Vector, clock timebase.Clock) error {
	if !times.isLittleInteger(8) || !ids.isLittleInteger(4) {
		return nil
	}
	count := min(len(times.ready)/8, len(ids.ready)/4)
	if count == 0 || clock.FromInts(make([]spike.Time, 1), times.ready) == 0 {
		return nil
	}
	u.indices = slices.Grow(u.indices[:0], count)[:count]
	indices := u.indices
	clusters := ids.ready
	small := u.small
	for i := range indices {
		id := binary.LittleEndian.Uint32(clusters[4*i:])
		if int64(id) >= int64(len(small)) || small[id] == 0 {
			count = i
			break
		}
		indices[i] = small[id] - 1
	}
	u.times = slices.Grow(u.times[:0], count)[:count]
	count = clock.FromInts(u.times, times.ready)
	times.ready = times.ready[8*count:]
	ids.ready = ids.ready[4*count:]
	times.taken += int64(count)
	ids.taken += int64(count)
	return u.sink.Block(u.times[:count], indices[:count])
}

func (t Type) isLittleInteger(size int) bool {
	return t.Kind != Float && !t.BigEndian && t.Size == size
}

// Train delivers the next `count` times as the spikes of a new unit, which may have none.
func Train(times *Vector, count int64, clock timebase.Clock, unit spike.Unit, sink *scan.Sink) error {
	return EachOfTrain(times, count, clock, unit, sink, sink.Spike)
}

// EachOfTrain is like [Train] for a reader that must see each spike before it is delivered.
func EachOfTrain(
	times *Vector, count int64, clock timebase.Clock, unit spike.Unit, sink *scan.Sink,
	visit func(spike.Time, uint32) error,
) error {
	index, err := sink.NewUnit(unit)
	if err != nil {
		return fault.Input("%s: %w", times.Name, err)
	}
	times.warnIfSingle(sink)
	for range count {
		t, err := times.NextTime(clock)
		if err != nil {
			return err
		}
		if err := visit(t, index); err != nil {
			return err
		}
	}
	return nil
}

// Trial delivers a vector as the spikes of one unit in one trial, which may have a clock of its own.
func Trial(times *Vector, trial []byte, clock timebase.Clock, unit uint32, sink *scan.Sink) error {
	times.warnIfSingle(sink)
	if err := sink.DeclareSegment(trial); err != nil {
		return fault.Input("%s: %w", times.Name, err)
	}
	for range times.Length {
		t, err := times.NextTime(clock)
		if err != nil {
			return err
		}
		t, _, err = sink.InSegment(trial, t)
		if err != nil {
			return times.Fault("%w", err)
		}
		if err := sink.Spike(t, unit); err != nil {
			return err
		}
	}
	return nil
}

func (v *Vector) warnIfSingle(sink *scan.Sink) {
	if v.Kind == Float && v.Size == 4 {
		sink.Warn(scan.SinglePrecision)
	}
}
