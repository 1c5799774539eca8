package artefact

import (
	"fmt"
	"math"
	"math/bits"

	"kappa/internal/prose"
	"kappa/internal/record"
	"kappa/internal/split"
)

const (
	// The observed time is cut into so many parts, and a short stretch is two in a row: a twentieth.
	parts = 40
	// crowdedShare of a set's surplus must lie in the stretch, and that must be so many errors above 0.
	crowdedShare, crowdedErrors = 2.0 / 3, 3
	// chanceShift is how many bins one unit is moved by to count chance coincidences: half the default drift window.
	chanceShift = 10
	// chunkWords words of 64 bins are held for each unit at a time.
	chunkWords = 64
)

// stretchCounter finds, for each set, the short stretch in which its units most often fire in one bin.
type stretchCounter struct {
	sets    [][]int
	tallies []tally
	parts   split.Parts
	// seen is the number of bins before the next block, and chunkFrom and chunkTo bound the bins now held.
	seen, chunkFrom, chunkTo int64
	part                     int
	units                    []unitBins
}

type unitBins struct {
	// active has a bit for each bin of the chunk, and used one for each of its words that is not 0.
	active [chunkWords]uint64
	used   uint64
	byPart [parts]int64
}

// hits counts the bins in which all units of a set fire, as recorded and with the last unit shifted.
type hits struct{ recorded, shifted int64 }

func (h hits) plus(other hits) hits {
	return hits{h.recorded + other.recorded, h.shifted + other.shifted}
}
func (h hits) surplus() float64 { return float64(h.recorded - h.shifted) }

type tally struct {
	whole, previous, current, best hits
	// bestPart is the later part of the best stretch.
	bestPart int
}

func newStretchCounter(units int, bins int64, sets [][]int) *stretchCounter {
	return &stretchCounter{
		sets: sets, tallies: make([]tally, len(sets)),
		parts: split.Covering(parts, bins+1), units: make([]unitBins, units),
	}
}

func (c *stretchCounter) add(counts record.Counts) {
	for e, unit := range counts.Unit {
		if int(unit) >= len(c.units) {
			continue
		}
		bin := c.seen + counts.Bin[e] - counts.From
		if bin >= c.chunkTo {
			c.moveTo(bin)
		}
		own, offset := &c.units[unit], bin-c.chunkFrom
		own.active[offset/64] |= 1 << (offset % 64)
		own.used |= 1 << (offset / 64)
		own.byPart[c.part]++
	}
	c.seen += counts.To - counts.From
}

// moveTo starts a chunk at a bin. No chunk crosses from one part into the next.
func (c *stretchCounter) moveTo(bin int64) {
	c.countChunk()
	part := c.parts.Of(bin)
	for c.part < part {
		c.endPart()
		c.part++
	}
	c.chunkFrom = bin
	c.chunkTo = min(bin+64*chunkWords, c.parts.Start(part+1))
}

func (c *stretchCounter) finish() {
	c.countChunk()
	c.endPart()
}

func (c *stretchCounter) countChunk() {
	for s, set := range c.sets {
		// The middle unit of a pair is its first.
		first, middle := &c.units[set[0]], &c.units[set[len(set)-2]]
		last := &c.units[set[len(set)-1]]
		current := &c.tallies[s].current
		for used := first.used & middle.used & last.used; used != 0; used &= used - 1 {
			word := bits.TrailingZeros64(used)
			others := first.active[word] & middle.active[word]
			current.recorded += int64(bits.OnesCount64(others & last.active[word]))
			current.shifted += int64(bits.OnesCount64(others & bits.RotateLeft64(last.active[word], chanceShift)))
		}
	}
	for u := range c.units {
		if own := &c.units[u]; own.used != 0 {
			own.active, own.used = [chunkWords]uint64{}, 0
		}
	}
}

func (c *stretchCounter) endPart() {
	for s := range c.tallies {
		t := &c.tallies[s]
		if stretch := t.previous.plus(t.current); stretch.surplus() > t.best.surplus() {
			t.best, t.bestPart = stretch, c.part
		}
		t.whole = t.whole.plus(t.current)
		t.previous, t.current = t.current, hits{}
	}
}

// crowded returns the reason to doubt a set whose joint firing lies in one short stretch, or "". Units that hardly
// fire outside the stretch could fire together nowhere else.
func (c *stretchCounter) crowded(set int) string {
	t := c.tallies[set]
	noise := math.Sqrt(float64(t.best.recorded + t.best.shifted))
	if t.best.surplus() <= crowdedErrors*noise || t.best.surplus() < crowdedShare*t.whole.surplus() {
		return ""
	}
	// Outside the stretch, noise or a deficit may cancel a surplus that is spread evenly.
	const leastDensity = 3
	if float64(t.best.recorded) < leastDensity*2*float64(t.whole.recorded)/parts {
		return ""
	}
	for _, unit := range c.sets[set] {
		if c.units[unit].firesMostlyWithin(t.bestPart) {
			return ""
		}
	}
	return fmt.Sprintf("%s of the %s in which its units fire together lie in one twentieth of the recording",
		prose.Number(t.best.recorded), prose.Count(t.whole.recorded, "bin"))
}

func (u *unitBins) firesMostlyWithin(laterPart int) bool {
	var within, all int64
	for part, bins := range u.byPart {
		all += bins
		if part == laterPart || part == laterPart-1 {
			within += bins
		}
	}
	return float64(within) > crowdedShare*float64(all)
}
