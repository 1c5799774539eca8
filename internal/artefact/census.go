package artefact

import (
	"iter"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"kappa/spike"
)

// Lags are counted in bands: none, three that are too tight for neurons, and the flank beyond them.
const (
	sameTime = 0
	flank    = 4
	bands    = 5
)

// rounding allows for times that were stored to the microsecond.
const rounding = 2 * time.Microsecond

// lagLimits has the longest lag of each band.
var lagLimits = [bands]spike.Time{
	0,
	spike.Time(exact + rounding),
	spike.Time(tight/2 + rounding),
	spike.Time(tight + rounding),
	spike.Time(loose + rounding),
}

const (
	blockSpikes = 4096
	// maxTies is the most spikes at one time that count as copies. More point to a coarse clock, or to a crowd.
	maxTies = 16
	// maxNeighbours bounds the work for one spike.
	maxNeighbours = 128
	// Pairs of the first tableUnits units are counted in a table, and up to maxOtherPairs others in a map.
	tableUnits, maxOtherPairs = 1024, 1 << 20
	// Unless told to be thorough, blocks are examined only as far as a budget of spikes and pairs visited allows.
	// It has earlyWork to begin with, spreadWork over a recording of known size, and steadyWork for each spike.
	earlyWork, spreadWork, steadyWork = 1 << 20, 1 << 21, 1.0 / 32
	// dither destroys the precision of an artefact, and leaves that of neurons.
	dither spike.Time = 1e6
)

// pair has two units, the more active one first.
type pair [2]uint32

type lagCounts [bands]uint32

// Census counts how closely different units fire, in blocks of ordered spikes. Units are numbered by their activity.
type Census struct {
	// Thorough asks for every spike to be examined, and for crowds to be counted.
	Thorough bool
	// Expected is about how many spikes will come, or 0 if that is not known.
	Expected   int64
	seen, work int64
	// skip is how many more spikes are to be passed over.
	skip int
	// times and units are the block being gathered, without repeats, which latest tells by unit.
	times  []spike.Time
	units  []uint32
	latest []spike.Time

	// The rest covers the blocks that were examined: their length, least step, and spikes by unit.
	duration, leastStep spike.Time
	spikes              []int64
	skipped             bool
	table               []lagCounts
	others              map[pair]*lagCounts
	// pending lists the table's counters that are to be raised, since their cache misses then overlap.
	pending []uint32
	// crowds and dithered count, by band and by n, the spikes that have n - 1 more within the band's limit.
	// They are kept only when thorough.
	crowds, dithered [flank][maxNeighbours + 1]int64
}

// Add takes the next spikes.
func (c *Census) Add(times []spike.Time, units []uint32) {
	for s := 0; s < len(times); s++ {
		if c.skip > 0 {
			passed := min(c.skip, len(times)-s)
			c.skip -= passed
			s += passed - 1
			continue
		}
		c.gather(times[s], units[s])
	}
}

func (c *Census) gather(t spike.Time, unit uint32) {
	for int(unit) >= len(c.latest) {
		c.latest = append(c.latest, math.MinInt64)
		c.spikes = append(c.spikes, 0)
	}
	c.seen++
	n := len(c.times)
	if c.latest[unit] == t || n > 0 && t < c.times[n-1] {
		return
	}
	if n >= blockSpikes && t > c.times[n-1] {
		c.Flush()
		if debt := c.spikesToAfford() - c.seen; debt > 0 && !c.Thorough {
			c.skip = int(debt)
			c.seen += debt
			c.skipped = true
			return
		}
	}
	c.latest[unit] = t
	c.times = append(c.times, t)
	c.units = append(c.units, unit)
}

// spikesToAfford returns after how many spikes the budget covers the work that has been done.
func (c *Census) spikesToAfford() int64 {
	work := float64(c.work - earlyWork)
	if c.Expected == 0 {
		return int64(work / steadyWork)
	}
	return int64(max(work/(steadyWork+spreadWork/float64(c.Expected)), (work-spreadWork)/steadyWork))
}

// Flush counts the spikes that have been gathered. It must follow the last of them.
func (c *Census) Flush() {
	if len(c.times) == 0 {
		return
	}
	if c.leastStep == 0 {
		c.leastStep = math.MaxInt64
	}
	inTable := min(len(c.spikes), tableUnits)
	c.table = append(c.table, make([]lagCounts, inTable*(inTable-1)/2-len(c.table))...)
	c.duration += c.times[len(c.times)-1] - c.times[0]
	for start, end := 0, 0; start < len(c.times); start = end {
		for end < len(c.times) && c.times[end] == c.times[start] {
			end++
		}
		if start > 0 {
			c.leastStep = min(c.leastStep, c.times[start]-c.times[start-1])
		}
		c.countTies(start, end)
	}
	for _, counter := range c.pending {
		c.table[counter/bands][counter%bands]++
	}
	c.pending = c.pending[:0]
	if c.Thorough {
		c.countCrowds()
	}
	c.times, c.units = c.times[:0], c.units[:0]
}

// countTies counts the lags from the spikes [start, end), which share their time, to earlier ones.
func (c *Census) countTies(start, end int) {
	now := c.times[start]
	for s := start; s < end; s++ {
		unit := c.units[s]
		c.spikes[unit]++
		c.work++
		if s >= maxNeighbours && now-c.times[s-maxNeighbours] <= lagLimits[flank] {
			continue
		}
		earlier := s - 1
		if end-start > maxTies {
			earlier = start - 1
		}
		for ; earlier >= 0 && now-c.times[earlier] <= lagLimits[flank]; earlier-- {
			other := c.units[earlier]
			p, band := pair{min(unit, other), max(unit, other)}, bandOf(now-c.times[earlier])
			c.work++
			switch {
			case unit == other:
			case p[1] < tableUnits:
				c.pending = append(c.pending, (p[1]*(p[1]-1)/2+p[0])*bands+band)
			default:
				c.countOther(p, band)
			}
		}
	}
}

// bandOf counts the limits below a lag by their sign bits, since a branch on it could not be predicted.
func bandOf(lag spike.Time) (band uint32) {
	for _, limit := range lagLimits[:flank] {
		band += uint32(uint64(limit-lag) >> 63)
	}
	return band
}

func (c *Census) countOther(p pair, band uint32) {
	if c.others == nil {
		c.others = map[pair]*lagCounts{}
	}
	if c.others[p] == nil && len(c.others) < maxOtherPairs {
		c.others[p] = new(lagCounts)
	}
	if counts := c.others[p]; counts != nil {
		counts[band]++
	}
}

// pairs yields every pair that was counted.
func (c *Census) pairs() iter.Seq2[pair, *lagCounts] {
	return func(yield func(pair, *lagCounts) bool) {
		p := pair{0, 1}
		for cell := range c.table {
			if !yield(p, &c.table[cell]) {
				return
			}
			p[0]++
			if p[0] == p[1] {
				p = pair{0, p[1] + 1}
			}
		}
		for p, counts := range c.others {
			if !yield(p, counts) {
				return
			}
		}
	}
}

// countCrowds counts the block as it is, and with each spike moved at random by whole steps of the clock.
func (c *Census) countCrowds() {
	const roundStep = 100_000
	step := min(c.leastStep, roundStep)
	reach := int64(dither / step)
	rng := rand.New(rand.NewPCG(uint64(c.times[0]), 0))
	moved := make([]spike.Time, len(c.times))
	for s, t := range c.times {
		moved[s] = t + step*spike.Time(rng.Int64N(2*reach+1)-reach)
	}
	slices.Sort(moved)
	for band := sameTime + 1; band < flank; band++ {
		countFollowers(&c.crowds[band], c.times, lagLimits[band])
		countFollowers(&c.dithered[band], moved, lagLimits[band])
	}
}

func countFollowers(bySize *[maxNeighbours + 1]int64, times []spike.Time, limit spike.Time) {
	end := 0
	for s, t := range times {
		for end < len(times) && times[end]-t <= limit {
			end++
		}
		bySize[min(end-s, maxNeighbours)]++
	}
}
