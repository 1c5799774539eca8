package slow

import (
	"math"

	"kappa/cumulant"
	"kappa/internal/split"
	"kappa/model"
)

// runParts is the number of successive parts that are kept or passed over together, and the most that go to one
// fold together. At the defaults it is 9 s, which is long against a burst.
const runParts = 64

// longestSilence is the most parts without a spike that are visited one by one: 40 hours at the defaults. A longer
// silence is a stray time stamp, which can put years into a recording, and counts as a gap.
const longestSilence = 1 << 20

// sample holds the units' counts in parts of the recording. A part starts every third of a window, and leaves the
// last third of that time out. Spikes of different parts are thus too far apart for synchrony, a synapse or a short
// burst to relate them, and what three successive parts have in common is slow.
type sample struct {
	// period is the number of bins from one part to the next, and width the number in a part.
	period, width int64
	units         int
	// column has the position of each unit by its index in the sums.
	column map[uint32]int
	// share is the share of the runs that are kept, and limit the most parts.
	share float64
	limit int

	// counts has a row of whole numbers for each part. Triples lists the rows that start three successive parts.
	counts  []float32
	triples []int

	open []float32
	// start is the first bin of the open part, seen counts all parts, and unbroken those kept since a gap.
	start          int64
	seen, unbroken int
	inStretch      bool
}

// newSample returns an empty sample that spreads at most `limit` parts over a recording of so many bins.
func newSample(units []model.Unit, window, bins int64, limit int) *sample {
	period := (window + 2) / 3
	s := &sample{
		period: period,
		width:  period - period/3,
		units:  len(units),
		column: map[uint32]int{},
		share:  float64(limit) * float64(period) / float64(bins),
		limit:  limit,
		open:   make([]float32, len(units)),
	}
	s.counts = make([]float32, 0, min(int64(limit), bins/s.width)*int64(len(units)))
	for position, unit := range units {
		s.column[uint32(unit.Index)] = position
	}
	return s
}

// add takes the next bins of a stretch, which may end with them.
func (s *sample) add(c cumulant.Counts, ended bool) error {
	if !s.inStretch {
		s.start = c.From
		s.unbroken = 0
		clear(s.open)
	}
	s.inStretch = !ended
	for e, bin := range c.Bin {
		s.closeBefore(bin)
		if position, ok := s.column[c.Unit[e]]; ok && bin >= s.start {
			s.open[position] += float32(c.Count[e])
		}
	}
	s.closeBefore(c.To)
	return nil
}

// closeBefore ends the parts whose bins all come before the given one.
func (s *sample) closeBefore(bin int64) {
	if silent := (bin - s.start) / s.period; silent > longestSilence {
		s.closeBefore(s.start + s.width)
		s.start += (silent - 2) * s.period
		s.seen += int(silent - 2)
		s.unbroken = 0
	}
	for ; s.start+s.width <= bin; s.start += s.period {
		// Multiples of the golden ratio are evenly spread, and fall into step with no period of a task.
		_, place := math.Modf(float64(s.seen/runParts) * math.Phi)
		if place < s.share && s.parts() < s.limit {
			s.counts = append(s.counts, s.open...)
			s.unbroken++
		} else {
			s.unbroken = 0
		}
		if s.unbroken >= 3 {
			s.triples = append(s.triples, s.parts()-3)
		}
		s.seen++
		clear(s.open)
	}
}

func (s *sample) parts() int { return len(s.counts) / s.units }

func (s *sample) row(part int) []float32 { return s.counts[part*s.units : (part+1)*s.units] }

// means returns each unit's mean count in the parts of the triples.
func (s *sample) means() []float64 {
	means := make([]float64, s.units)
	for _, first := range s.triples {
		for part := range 3 {
			for unit, count := range s.row(first + part) {
				means[unit] += float64(count)
			}
		}
	}
	for unit := range means {
		means[unit] /= float64(3 * len(s.triples))
	}
	return means
}

// deal shares the triples out among some groups, in runs of up to a length, so that each group has several.
func (s *sample) deal(groups, longest int) [][]int {
	const leastRuns = 8
	run := max(1, min(longest, len(s.triples)/(leastRuns*groups)))
	turns := split.Turns{Length: int64(run), Folds: int64(groups)}
	dealt := make([][]int, groups)
	for t, first := range s.triples {
		group := turns.Of(int64(t))
		dealt[group] = append(dealt[group], first)
	}
	return dealt
}
