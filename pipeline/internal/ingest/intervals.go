package ingest

import (
	"cmp"
	"slices"
	"sort"

	"kappa/spike"
)

// intervals is a set of times: its elements ascend, and neither touch nor are empty.
type intervals []spike.Interval

var always = spike.Interval{Start: -spike.MaxTime, Stop: spike.MaxTime}

// unionOf accepts intervals in any order.
func unionOf(list []spike.Interval) (union intervals) {
	for _, next := range slices.SortedFunc(slices.Values(list), func(a, b spike.Interval) int { return cmp.Compare(a.Start, b.Start) }) {
		switch last := len(union) - 1; {
		case next.Stop <= next.Start:
		case last >= 0 && next.Start <= union[last].Stop:
			union[last].Stop = max(union[last].Stop, next.Stop)
		default:
			union = append(union, next)
		}
	}
	return union
}

func (set intervals) complement() intervals {
	gaps := []spike.Interval{always}
	for _, interval := range set {
		gaps[len(gaps)-1].Stop = interval.Start
		gaps = append(gaps, spike.Interval{Start: interval.Stop, Stop: always.Stop})
	}
	return unionOf(gaps)
}

// within returns the part of the set inside one interval.
func (set intervals) within(bounds spike.Interval) (part intervals) {
	first := sort.Search(len(set), func(i int) bool { return set[i].Stop > bounds.Start })
	for _, interval := range set[first:] {
		piece := spike.Interval{Start: max(interval.Start, bounds.Start), Stop: min(interval.Stop, bounds.Stop)}
		if piece.Stop <= piece.Start {
			break
		}
		part = append(part, piece)
	}
	return part
}

func (set intervals) intersect(other intervals) (both intervals) {
	for _, interval := range other {
		both = append(both, set.within(interval)...)
	}
	return both
}

func (set intervals) length() (total spike.Time) {
	for _, interval := range set {
		total += interval.Stop - interval.Start
	}
	return total
}
