package evidence

import (
	"cmp"
	"slices"

	"kappa/analysis/internal/sets"
	"kappa/schemas"
	"kappa/spike"
)

// A raster has as many events as a small figure has room for, and fewer where bursts would crowd it.
const mostEvents, mostSpikes = 40, 800

// raster holds the spikes around every stride-th event of a set.
type raster struct {
	reach           spike.Time
	stride, offered int64
	events          []*event
	// open is the first event that a later spike can still reach.
	open int
}

type event struct {
	at     spike.Time
	spikes []nearSpike
}

type nearSpike struct {
	member int
	lag    spike.Time
}

// offer takes events in time order, and returns the one that it keeps, or nil.
func (r *raster) offer(at spike.Time) *event {
	number := r.offered
	r.offered++
	if number%r.stride == 0 && len(r.events) == mostEvents {
		r.thin()
	}
	if number%r.stride != 0 {
		return nil
	}
	kept := &event{at: at}
	r.events = append(r.events, kept)
	return kept
}

// thin drops every other event.
func (r *raster) thin() {
	kept := (len(r.events) + 1) / 2
	for e := range kept {
		r.events[e] = r.events[2*e]
	}
	r.events = r.events[:kept]
	r.stride *= 2
	r.open = 0
}

// add takes spikes in time order.
func (r *raster) add(member int, at spike.Time) {
	for r.open < len(r.events) && r.events[r.open].at+r.reach < at {
		r.open++
	}
	for _, e := range r.events[r.open:] {
		if e.at-r.reach > at {
			break
		}
		e.add(member, at, r.reach)
	}
}

func (e *event) add(member int, at, reach spike.Time) {
	if lag := at - e.at; max(lag, -lag) <= reach {
		e.spikes = append(e.spikes, nearSpike{member, lag})
	}
}

func (r *raster) spikes() (total int) {
	for _, e := range r.events {
		total += len(e.spikes)
	}
	return total
}

func (r *raster) rows(set int64, units sets.Set) (rows []schemas.EvidenceSpike) {
	for r.spikes() > mostSpikes && len(r.events) > 1 {
		r.thin()
	}
	for _, e := range r.events {
		slices.SortFunc(e.spikes, func(a, b nearSpike) int {
			return cmp.Or(cmp.Compare(a.lag, b.lag), a.member-b.member)
		})
		for _, s := range e.spikes {
			rows = append(rows, schemas.EvidenceSpike{
				Set: set, EventNS: int64(e.at), Unit: units[s.member].Label, LagNS: int64(s.lag),
			})
		}
	}
	return rows
}
