package artefact

import (
	"math"
	"slices"
	"time"

	"kappa/internal/record"
)

// spans counts a set's coincidences by the time from their first spike to their last: within exact, from there to
// tight, and from there to loose.
type spans struct{ exact, tight, loose int64 }

// spanCounter counts the spans of some sets, and of the pairs in their triplets, in a pass over the fine counts.
// Each spike makes a coincidence with the latest spikes of the set's other units.
type spanCounter struct {
	exactCells, tightCells, looseCells int64
	// partners is by unit, and nil for one that is in no set.
	partners []map[uint32]*partner
	bySet    []*spans

	// latest is by unit, and recent lists the units whose latest spike is within loose, the oldest first.
	latest []int64
	recent []uint32
}

// partner is another unit that a unit is in some set with.
type partner struct {
	pair *spans
	// triplets holds those of the two whose third unit has a higher index than the partner.
	triplets []third
}

type third struct {
	unit  int
	spans *spans
}

// never is the latest spike of a unit that has not fired in this stretch.
const never = math.MinInt64 / 2

func newSpanCounter(units int, fine time.Duration, sets [][]int) *spanCounter {
	c := &spanCounter{
		exactCells: cellsIn(exact, fine), tightCells: cellsIn(tight, fine), looseCells: cellsIn(loose, fine),
		partners: make([]map[uint32]*partner, units),
		latest:   slices.Repeat([]int64{never}, units),
	}
	type key [3]int
	triplets := map[key]*spans{}
	for _, set := range sets {
		if len(set) == 2 {
			c.bySet = append(c.bySet, c.link(set[0], set[1]).pair)
			continue
		}
		u := slices.Sorted(slices.Values(set))
		i, j, k := u[0], u[1], u[2]
		if triplets[key{i, j, k}] == nil {
			counts := new(spans)
			triplets[key{i, j, k}] = counts
			for _, order := range [...]key{{i, j, k}, {j, i, k}, {k, i, j}} {
				with := c.link(order[0], order[1])
				with.triplets = append(with.triplets, third{order[2], counts})
			}
			c.link(j, k)
		}
		c.bySet = append(c.bySet, triplets[key{i, j, k}])
	}
	return c
}

// link makes two units partners of each other, and returns j as the partner of i.
func (c *spanCounter) link(i, j int) *partner {
	if c.partners[i][uint32(j)] == nil {
		pair := new(spans)
		for _, ends := range [...][2]int{{i, j}, {j, i}} {
			if c.partners[ends[0]] == nil {
				c.partners[ends[0]] = map[uint32]*partner{}
			}
			c.partners[ends[0]][uint32(ends[1])] = &partner{pair: pair}
		}
	}
	return c.partners[i][uint32(j)]
}

func (c *spanCounter) of(set int) spans { return *c.bySet[set] }

func (c *spanCounter) ofPair(pair [2]int) spans {
	return *c.partners[pair[0]][uint32(pair[1])].pair
}

func (c *spanCounter) add(counts record.Counts, ended bool) {
	for e, unit := range counts.Unit {
		if int(unit) < len(c.partners) && c.partners[unit] != nil {
			c.addSpike(unit, counts.Bin[e])
		}
	}
	if ended {
		for _, unit := range c.recent {
			c.latest[unit] = never
		}
		c.recent = c.recent[:0]
	}
}

func (c *spanCounter) addSpike(unit uint32, now int64) {
	kept := c.recent[:0]
	for _, other := range c.recent {
		if other == unit || now-c.latest[other] >= c.looseCells {
			c.latest[other] = never
			continue
		}
		kept = append(kept, other)
		if with := c.partners[unit][other]; with != nil {
			c.count(with.pair, now-c.latest[other])
			for _, t := range with.triplets {
				c.count(t.spans, now-min(c.latest[other], c.latest[t.unit]))
			}
		}
	}
	kept = append(kept, unit)
	c.recent = kept
	c.latest[unit] = now
}

func (c *spanCounter) count(s *spans, cells int64) {
	switch {
	case cells >= c.looseCells:
	case cells >= c.tightCells:
		s.loose++
	case cells >= c.exactCells:
		s.tight++
	default:
		s.exact++
	}
}
