package openephys

import (
	"maps"
	"slices"
	"time"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/spike"
)

// unsynchronised is the time that the GUI writes while it cannot put a stream on the main clock.
const unsynchronised = -spike.Time(time.Second)

// stream follows the synchronised times of the electrodes that share a clock.
type stream struct {
	// first is the earliest time that is synchronised, and untimed counts the spikes that are not.
	first   spike.Time
	untimed int64
	// startsLate says that some came before an electrode's first time. Any others lie within the lapses.
	startsLate bool
	lapses     []spike.Interval
}

// synchronisedAdder returns the function that takes one electrode's spikes, which come in time order.
func (r *recording) synchronisedAdder(name string) func(spike.Time, uint32) error {
	if r.streams == nil {
		r.streams = map[string]*stream{}
	}
	if r.streams[name] == nil {
		r.streams[name] = &stream{first: spike.MaxTime}
	}
	s := r.streams[name]
	previous, lapsed := -spike.MaxTime, false
	return func(t spike.Time, unit uint32) error {
		if t != unsynchronised {
			if lapsed {
				s.lapses[len(s.lapses)-1].Stop = t
			}
			previous = t
			lapsed = false
			s.first = min(s.first, t)
			return r.add(t, unit)
		}
		s.untimed++
		switch {
		case previous == -spike.MaxTime:
			s.startsLate = true
		case !lapsed:
			lapsed = true
			s.lapses = append(s.lapses, spike.Interval{Start: previous + 1, Stop: spike.MaxTime})
		}
		return nil
	}
}

// leaveOutUnsynchronised makes the time of spikes without a timestamp unobserved, or their units would seem silent.
func (r *recording) leaveOutUnsynchronised() error {
	whole := r.span
	for _, name := range slices.Sorted(maps.Keys(r.streams)) {
		s := r.streams[name]
		if s.untimed == 0 {
			continue
		}
		if s.first == spike.MaxTime {
			return fault.Input("%s: its electrodes belong to several streams, and %s was not synchronised; "+
				"align the streams in Python, and save the spikes as Parquet or CSV", r.dir, prose.Quote(name))
		}
		if s.startsLate {
			s.lapses = append(s.lapses, spike.Interval{Start: whole.Start, Stop: s.first})
		}
		for _, lapse := range s.lapses {
			lapse.Stop = min(lapse.Stop, whole.Stop)
			if lapse.Start < lapse.Stop {
				r.sink.Coverage.Invalid = append(r.sink.Coverage.Invalid, lapse)
			}
		}
		r.sink.Filtered += s.untimed
		r.sink.Warn("Left out %s with the timestamp -1, from while the stream %s was not synchronised. "+
			"That time is unobserved for all units; its first synchronised spike is at %v.",
			prose.Count(s.untimed, "spike"), prose.Quote(name), s.first)
	}
	return nil
}
