package artefact

import (
	"fmt"
	"strings"

	"kappa/spike"
)

// Rule says which spikes are to be removed, from their neighbours alone.
type Rule interface {
	// Reach is how far a neighbour can lie.
	Reach() spike.Time
	// Mark sets the elements of drop for some ordered spikes.
	Mark(drop []bool, times []spike.Time, units []uint32)
	// Describe completes "Removed 5 spikes".
	Describe(labels []string) string
}

// pairRule removes a spike of a suspect pair's less active unit if the other fires within the pair's lag.
type pairRule struct {
	suspects map[pair]suspect
	longest  spike.Time
}

// newPairRule returns nil if there is no suspect.
func newPairRule(suspects map[pair]suspect) Rule {
	if len(suspects) == 0 {
		return nil
	}
	r := pairRule{suspects: suspects}
	for _, s := range suspects {
		r.longest = max(r.longest, s.lag)
	}
	return r
}

func (r pairRule) Reach() spike.Time { return r.longest }

func (r pairRule) Mark(drop []bool, times []spike.Time, units []uint32) {
	from, to := 0, 0
	for s, t := range times {
		for from < s && t-times[from] > r.longest {
			from++
		}
		for to < len(times) && times[to]-t <= r.longest {
			to++
		}
		if r.longest == 0 && to-from > maxTies {
			continue
		}
		for other := max(from, s-maxNeighbours); other < min(to, s+maxNeighbours); other++ {
			if units[other] >= units[s] {
				continue
			}
			found, isSuspect := r.suspects[pair{units[other], units[s]}]
			if isSuspect && max(t-times[other], times[other]-t) <= found.lag {
				drop[s] = true
			}
		}
	}
}

func (r pairRule) Describe(labels []string) string {
	if r.longest == 0 {
		return "that fell on the same sample as one of a more active unit, in: " + listPairs(r.suspects, labels)
	}
	return fmt.Sprintf("that lay within %s of one of a more active unit, in: %s",
		roundLag(r.longest), listPairs(r.suspects, labels))
}

func roundLag(lag spike.Time) string { return fmt.Sprintf("%.2g ms", float64(lag)/1e6) }

// crowdRule removes every spike of a crowd. It has, by band, the least size of one, or 0.
type crowdRule [flank]int

// RemovesCrowds reports whether a rule is one of [FindCrowds].
func RemovesCrowds(r Rule) bool {
	_, is := r.(crowdRule)
	return is
}

func (crowdRule) Reach() spike.Time { return lagLimits[flank-1] }

func (r crowdRule) Mark(drop []bool, times []spike.Time, _ []uint32) {
	for band, size := range r {
		for first := 0; size > 0 && first+size <= len(times); first++ {
			if times[first+size-1]-times[first] > lagLimits[band] {
				continue
			}
			for s := first; s < first+size; s++ {
				drop[s] = true
			}
		}
	}
}

func (r crowdRule) Describe([]string) string {
	var kinds []string
	for band, size := range r {
		if size > 0 {
			kinds = append(kinds, fmt.Sprintf("%d within %s", size, roundLag(lagLimits[band])))
		}
	}
	return "as artefacts, in crowds of at least " + strings.Join(kinds, " or ")
}
