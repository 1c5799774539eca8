package evidence

import (
	"slices"

	"kappa/family"
	"kappa/schemas"
	"kappa/spike"
)

// correlatedMembers is how many of a set's first members have their correlograms taken.
const correlatedMembers = 3

// pass hands each spike to the sets and the correlograms of its unit, in time
// order, so that nothing depends on how the blocks are cut.
type pass struct {
	resolution spike.Time
	// trains is by unit index, and nil for a unit in no set.
	trains       []*train
	correlograms []*correlogram
	// history is how many bins back a train remembers.
	history int64
	// lengths counts the stretches of each number of bins.
	lengths map[int64]int64
}

// train is a unit that is in some set.
type train struct {
	label  string
	spikes int64
	// recent holds its latest counts in the current stretch.
	recent       []entry
	roles        []role
	correlograms []*correlogram
}

type entry struct{ bin, count int64 }

// role is a unit's place in a set. Trains has all the members.
type role struct {
	set    *set
	member int
	trains []*train
}

func newPass(session Session, sets []*set) *pass {
	p := &pass{
		resolution: spike.Time(session.Resolution),
		trains:     make([]*train, len(session.Units)),
		lengths:    map[int64]int64{},
	}
	p.history = correlogramReach(p.resolution)
	for _, s := range sets {
		// An event may be found one reach after its time.
		p.history = max(p.history, int64(2*s.raster.reach/p.resolution)+1)
		trains := make([]*train, len(s.units))
		for member, unit := range s.units {
			index := unit.Index
			if p.trains[index] == nil {
				p.trains[index] = &train{label: unit.Label}
			}
			trains[member] = p.trains[index]
			trains[member].roles = append(trains[member].roles, role{s, member, trains})
		}
		for j := range min(len(trains), correlatedMembers) {
			for i := range j {
				p.correlate(trains[i], trains[j])
			}
		}
	}
	return p
}

func (p *pass) correlate(i, j *train) {
	if slices.ContainsFunc(i.correlograms, func(c *correlogram) bool { return c.i == i && c.j == j }) {
		return
	}
	c := newCorrelogram(i, j, correlogramReach(p.resolution))
	p.correlograms = append(p.correlograms, c)
	i.correlograms = append(i.correlograms, c)
	j.correlograms = append(j.correlograms, c)
}

func (p *pass) add(block family.Block) error {
	counts := block.Counts
	for e, unit := range counts.Unit {
		if t := p.trains[unit]; t != nil {
			p.addEntry(t, entry{counts.Bin[e], int64(counts.Count[e])}, block.Stretch.Start)
		}
	}
	if !block.Ended {
		return nil
	}
	p.lengths[counts.To]++
	for _, t := range p.trains {
		if t != nil {
			t.recent = t.recent[:0]
		}
	}
	return nil
}

func (p *pass) addEntry(t *train, e entry, origin spike.Time) {
	for _, c := range t.correlograms {
		c.add(t, e)
	}
	t.remember(e, p.history)
	now := origin + spike.Time(e.bin)*p.resolution
	for _, r := range t.roles {
		raster := &r.set.raster
		raster.add(r.member, now)
		if r.set.detector == nil || !r.set.detector.add(r.member, now) {
			continue
		}
		// A raster is easiest to read if one member's spikes line up.
		first := r.trains[0].recent
		at := now
		if len(first) > 0 && spike.Time(e.bin-first[len(first)-1].bin)*p.resolution <= raster.reach {
			at = origin + spike.Time(first[len(first)-1].bin)*p.resolution
		}
		if event := raster.offer(at); event != nil {
			p.addRecent(event, r, origin)
		}
	}
}

// addRecent gives a new event the spikes that came before it was found.
func (p *pass) addRecent(event *event, r role, origin spike.Time) {
	for member, t := range r.trains {
		for _, e := range t.recent {
			event.add(member, origin+spike.Time(e.bin)*p.resolution, r.set.raster.reach)
		}
	}
}

// remember forgets old entries only when the slice is full, so that each is moved about once.
func (t *train) remember(e entry, history int64) {
	if len(t.recent) == cap(t.recent) {
		t.recent = slices.DeleteFunc(t.recent, func(old entry) bool { return e.bin-old.bin > history })
		t.recent = slices.Grow(t.recent, len(t.recent)+1)
	}
	t.recent = append(t.recent, e)
	t.spikes += e.count
}

func (p *pass) correlogramRows() (rows []schemas.EvidenceCorrelogram) {
	chances := lagChances(p.lengths, correlogramReach(p.resolution))
	for _, c := range p.correlograms {
		for _, s := range scalesOf(p.resolution) {
			rows = append(rows, c.rows(s, p.resolution, chances)...)
		}
	}
	return rows
}
