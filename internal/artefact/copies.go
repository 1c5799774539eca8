package artefact

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"kappa/internal/prose"
	"kappa/spike"
)

const (
	// LeastCount is the fewest coincidences that make anything suspect.
	LeastCount = 10
	// Two units share samples if they do so in sharedShare of the slower one's spikes, and sharedExcess times as
	// often as chance gives.
	sharedShare, sharedExcess = 0.01, 10

	// A pair is too tight if its lags are significantly over tightExcess times as dense as in the flank, at the
	// family-wise level tightLevel. Jitter that is uniform over 2 ms gives a ratio under 2, and a normal one with a
	// standard deviation of 0.5 ms gives 2.5.
	tightExcess, tightLevel = 3, 0.01
	// A tight pair is a sorter's copy if that takes copyShare of the slower unit's spikes, and neither unit has
	// over maxCopies such partners, as only neighbours see the same spike.
	copyShare, maxCopies = 0.05, 3
	// Crowds of some size are artefacts if they are crowdExcess times as many as after dithering, which bounds the
	// share of them that are there by chance.
	leastCrowd, crowdExcess = 3, 10
)

// suspect is the number of a pair's spikes that lie within some lag of each other.
type suspect struct {
	lag   spike.Time
	count int64
}

// sharedSamples returns the pairs that fire at the very same time far more often than chance gives, both at their
// mean rates and at the density of their flank, which bursts raise.
func (c *Census) sharedSamples() map[pair]suspect {
	suspects := map[pair]suspect{}
	for p, counts := range c.pairs() {
		if counts[sameTime] < LeastCount {
			continue
		}
		same, outside := float64(counts[sameTime]), float64(counts[flank])
		a, b := float64(c.spikes[p[0]]), float64(c.spikes[p[1]])
		ticks := float64(c.duration/c.leastStep + 1)
		if same < max(sharedShare*min(a, b), sharedExcess*a*b/ticks) {
			continue
		}
		if outside == 0 || c.excess(same, outside, sameTime, c.leastStep) > 0 {
			suspects[p] = suspect{count: int64(same)}
		}
	}
	return suspects
}

// excess returns by how much the lags up to a band's limit outnumber tightExcess times what the flank predicts,
// or 0 if that is not significant. On a grid, only some lags are possible.
func (c *Census) excess(inside, outside float64, band int, tick spike.Time) float64 {
	possibleLags := func(band int) float64 { return float64(2*(lagLimits[band]/tick) + 1) }
	odds := tightExcess * possibleLags(band) / max(possibleLags(flank)-possibleLags(flank-1), 1)
	units := float64(len(c.spikes))
	tests := units * (units - 1) / 2 * flank
	if inside <= odds*outside || binomialSurprise(inside, outside, odds/(1+odds)) < math.Log(tests/tightLevel) {
		return 0
	}
	return inside - odds*outside
}

// tightPairs returns the pairs with too many short lags, each with the lag that holds most of the excess.
// A pair is set against its own flank, so bursts, common input and assemblies do not count.
func (c *Census) tightPairs(tick spike.Time) map[pair]suspect {
	suspects := map[pair]suspect{}
	if IsCoarse(tick) {
		return suspects
	}
	for p, counts := range c.pairs() {
		inside, outside := float64(counts[sameTime]), float64(counts[flank])
		best := 0.0
		for band := sameTime + 1; band < flank; band++ {
			inside += float64(counts[band])
			if inside < LeastCount {
				continue
			}
			if excess := c.excess(inside, outside, band, max(tick, 1)); excess > best {
				best = excess
				suspects[p] = suspect{lag: lagLimits[band], count: int64(inside)}
			}
		}
	}
	return suspects
}

// binomialSurprise is minus the logarithm of Chernoff's bound on so many hits or more, if each has probability p.
func binomialSurprise(hits, misses, p float64) float64 {
	n := hits + misses
	surprise := hits * math.Log(hits/(n*p))
	if misses > 0 {
		surprise += misses * math.Log(misses/(n*(1-p)))
	}
	return surprise
}

// FindSharedSamples returns the rule for pairs that fire on the very same sample, or nil if none does.
func FindSharedSamples(c *Census, _ spike.Time) Rule { return newPairRule(c.sharedSamples()) }

// FindTightPairs is the same for pairs with too many short lags.
func FindTightPairs(c *Census, tick spike.Time) Rule { return newPairRule(c.tightPairs(tick)) }

// FindCopies is the same for those tight pairs that are a sorter's copies.
func FindCopies(c *Census, tick spike.Time) Rule {
	copies := c.tightPairs(tick)
	maps.DeleteFunc(copies, func(p pair, s suspect) bool {
		return float64(s.count) < copyShare*float64(min(c.spikes[p[0]], c.spikes[p[1]]))
	})
	partners := map[uint32]int{}
	for p := range copies {
		partners[p[0]]++
		partners[p[1]]++
	}
	maps.DeleteFunc(copies, func(p pair, _ suspect) bool { return max(partners[p[0]], partners[p[1]]) > maxCopies })
	return newPairRule(copies)
}

// FindCrowds finds, for each band, the least number of spikes that hardly ever lie so close by chance.
func FindCrowds(c *Census, tick spike.Time) Rule {
	var found crowdRule
	for band := sameTime + 1; band < flank && !IsCoarse(tick); band++ {
		var observed, chance int64
		for size := maxNeighbours; size >= leastCrowd; size-- {
			observed += c.crowds[band][size]
			chance += c.dithered[band][size]
			if observed >= max(LeastCount, crowdExcess*chance) {
				found[band] = size
			}
		}
	}
	if found == (crowdRule{}) {
		return nil
	}
	return found
}

// Describe warns of the pairs that look like copies or artefacts. Labels is by unit.
func (c *Census) Describe(notes Notes, labels []string, tick spike.Time) {
	sampled := ""
	if c.skipped {
		sampled = ", counted in a part of the recording"
	}
	shared := c.sharedSamples()
	if len(shared) > 0 {
		notes.Warn("Many spikes fall on the same sample in %s. "+
			"Copies made by a sorter look like synchrony (--drop-shared removes them)%s: %s.",
			prose.Count(len(shared), "pair"), sampled, listPairs(shared, labels))
	}
	tight := c.tightPairs(tick)
	maps.DeleteFunc(tight, func(p pair, s suspect) bool { return 2*shared[p].count > s.count })
	if len(tight) > 0 {
		notes.Warn("Too many spikes lie within 0.5 ms of each other in %s. "+
			"A sorter's copies and electrical artefacts look like synchrony (--drop-artefacts removes them)%s: %s.",
			prose.Count(len(tight), "pair"), sampled, listPairs(tight, labels))
	}
}

// listPairs puts those with the most coincidences first.
func listPairs(suspects map[pair]suspect, labels []string) string {
	type item struct {
		text  string
		count int64
	}
	var items []item
	for p, s := range suspects {
		both := []string{labels[p[0]], labels[p[1]]}
		slices.SortFunc(both, spike.CompareLabels)
		items = append(items, item{fmt.Sprintf("%s & %s (%d)", both[0], both[1], s.count), s.count})
	}
	slices.SortFunc(items, func(a, b item) int {
		return cmp.Or(cmp.Compare(b.count, a.count), spike.CompareLabels(a.text, b.text))
	})
	var texts []string
	for _, each := range items {
		texts = append(texts, each.text)
	}
	return prose.List(texts)
}
