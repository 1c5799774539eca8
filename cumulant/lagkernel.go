package cumulant

import (
	"math"
	"slices"
	"sync"

	"kappa/internal/parallel"
)

const (
	// tallyCells is as many as a key of 16 bits tells apart. They stay in the second cache.
	tallyCells = 1 << 16
	// Counts are tallied spike by spike if they have at most so many spikes for each entry.
	mostSpikesPerEntry = 2
)

// lagged holds the entries that later spikes are paired with.
type lagged struct {
	Counts
	maxLag int64
	// The entries within reach of occupied bin r are [reach[r].first, reach[r].end).
	reach []struct{ first, end int32 }
}

// addProducts pairs each entry of c with those up to maxLag bins earlier, in
// the tail or in c, that lie before the bin `before`.
func (l *Lags) addProducts(c Counts, before int64) {
	both := &lagged{Counts: l.tail.joined(c), maxLag: l.maxLag}
	starts := both.rowStarts()
	limit, _ := slices.BinarySearch(both.Bin, before)
	both.reach = make([]struct{ first, end int32 }, len(starts)-1)
	oldest := 0
	for row := range both.reach {
		for both.Bin[oldest] < both.Bin[starts[row]]-l.maxLag {
			oldest++
		}
		if both.Bin[starts[row]] >= c.From {
			both.reach[row].first = int32(oldest)
			both.reach[row].end = int32(max(min(starts[row+1], limit), oldest))
		}
	}
	occurrences := both.byUnit(starts)
	if !both.suitsTally() {
		parallel.For(len(occurrences), func(later int) { both.addToPlane(l.sums[later], occurrences[later]) })
		return
	}
	lags := int(l.maxLag + 1)
	groupUnits := tallyCells / lags
	for first := 0; first < len(occurrences); first += groupUnits {
		end := min(first+groupUnits, len(occurrences))
		earlier := both.spikesOf(first, end)
		parallel.For(len(occurrences), func(later int) {
			earlier.addTo(l.sums[later][first*lags:end*lags], occurrences[later])
		})
	}
}

func (x *lagged) suitsTally() bool {
	entries := len(x.Count)
	if entries == 0 || x.maxLag >= tallyCells || slices.Max(x.Count) > math.MaxUint16 {
		return false
	}
	return x.total(0, entries) <= int64(min(mostSpikesPerEntry*entries, math.MaxInt32))
}

// addToPlane adds the products of one later unit, whatever the counts.
func (x *lagged) addToPlane(plane []int64, occurrences []occurrence) {
	for _, at := range occurrences {
		now := x.Bin[at.entry]
		for e := x.reach[at.row].first; e < x.reach[at.row].end; e++ {
			plane[int64(x.Unit[e])*(x.maxLag+1)+now-x.Bin[e]] += int64(at.count) * int64(x.Count[e])
		}
	}
}

// earlierSpikes lists the spikes of a group of units, whose histograms with one later unit fit [tallyCells].
type earlierSpikes struct {
	// A spike's cell in those histograms is its key plus the later bin. Both wrap around at 16 bits, which leaves
	// their sum right.
	keys []uint16
	// The spikes within reach of occupied bin r are [reach[r].first, reach[r].end).
	reach []struct{ first, end int32 }
	// meanReach is about how many that are, and largest the most that one unit has in one bin.
	meanReach, largest int
}

// spikesOf returns those of the units [first, end).
func (x *lagged) spikesOf(first, end int) earlierSpikes {
	s := earlierSpikes{keys: make([]uint16, 0, len(x.Unit)), reach: slices.Clone(x.reach)}
	before := make([]int32, len(x.Unit)+1)
	for e, unit := range x.Unit {
		if first <= int(unit) && int(unit) < end {
			key := uint16(int64(int(unit)-first)*(x.maxLag+1) - x.Bin[e])
			s.largest = max(s.largest, int(x.Count[e]))
			for range x.Count[e] {
				s.keys = append(s.keys, key)
			}
		}
		before[e+1] = int32(len(s.keys))
	}
	for row, entries := range x.reach {
		s.reach[row].first, s.reach[row].end = before[entries.first], before[entries.end]
		s.meanReach += int(s.reach[row].end - s.reach[row].first)
	}
	s.meanReach /= max(len(s.reach), 1)
	return s
}

// tally counts in 16 bits. Any key is an index, so that the loop needs no check.
type tally [tallyCells]uint16

// tallies holds those that are all 0.
var tallies = sync.Pool{New: func() any { return new(tally) }}

// addTo adds the products with the spikes of one later unit to the group's part of its plane.
func (s earlierSpikes) addTo(cells []int64, later []occurrence) {
	if len(later)*s.meanReach < len(cells)/4 { // too few to pay for emptying a tally
		for _, at := range later {
			for _, key := range s.before(at) {
				cells[key+uint16(at.bin)] += int64(at.count)
			}
		}
		return
	}
	counted := tallies.Get().(*tally)
	room := math.MaxUint16
	for group := range slices.Chunk(later, prefetched) {
		s.prefetch(group)
		for _, at := range group {
			for range at.count {
				if room < s.largest {
					counted.moveTo(cells)
					room = math.MaxUint16
				}
				room -= s.largest
				counted.add(s.before(at), uint16(at.bin))
			}
		}
	}
	counted.moveTo(cells)
	tallies.Put(counted)
}

func (s earlierSpikes) before(at occurrence) []uint16 {
	return s.keys[s.reach[at.row].first:s.reach[at.row].end]
}

// prefetch is like [indexed.prefetch].
//
//go:noinline
func (s earlierSpikes) prefetch(group []occurrence) (read int32) {
	for _, at := range group {
		read |= s.reach[at.row].first
	}
	return read
}

// add would keep its operands on the stack if it were inlined into its caller.
//
//go:noinline
func (t *tally) add(keys []uint16, bin uint16) {
	_ = t[0]
	for ; len(keys) > 4; keys = keys[4:] {
		t[keys[0]+bin]++
		t[keys[1]+bin]++
		t[keys[2]+bin]++
		t[keys[3]+bin]++
	}
	for _, key := range keys {
		t[key+bin]++
	}
}

func (t *tally) moveTo(cells []int64) {
	for cell, count := range t[:len(cells)] {
		cells[cell] += int64(count)
	}
	clear(t[:len(cells)])
}
