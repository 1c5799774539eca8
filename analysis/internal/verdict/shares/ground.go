package shares

import (
	"slices"

	"kappa/model"
)

// ground is some of the units in each turn, on whose sets the candidates are judged.
type ground struct {
	units int
	// targets is by turn, and has nil for a statistic that was not measured in both.
	targets    [2][statistics]*target
	agreements [statistics]agreement
	// judged marks the statistics that get a share.
	judged [statistics]bool
	// standings is by candidate, and has nil for one without any share.
	standings []*standing
}

func newGround(turns [2]*turn, units [2][]model.Unit, candidates int) *ground {
	g := &ground{units: max(len(units[0]), len(units[1])), standings: make([]*standing, candidates)}
	weights := [2]vector{}
	for half, t := range turns {
		weights[half] = t.shape.weights(t.fitted.variances, units[half])
	}
	for s := range statistics {
		first := newTarget(s, weights[0][s], turns[0].fitted, turns[0].held)
		second := newTarget(s, weights[1][s], turns[1].fitted, turns[1].held)
		if first != nil && second != nil {
			g.targets[0][s], g.targets[1][s] = first, second
			g.agreements[s].add(first.agreement)
			g.agreements[s].add(second.agreement)
			g.judged[s] = g.agreements[s].isReproducible()
		}
	}
	return g
}

// keepWithin drops the statistics that a wider ground does not judge, which would enter one model's mean alone.
func (g *ground) keepWithin(wider *ground) {
	for s := range g.judged {
		g.judged[s] = g.judged[s] && wider.judged[s]
	}
}

func (g *ground) hasStructure() bool { return slices.Contains(g.judged[:], true) }

// judge takes the turns once they are played.
func (g *ground) judge(turns [2]*turn) {
	if !g.hasStructure() {
		return
	}
	for m := range g.standings {
		if turns[0].failures[m] == nil && turns[1].failures[m] == nil {
			g.standings[m] = g.standingOf(turns, m)
		}
	}
}

func (g *ground) standingOf(turns [2]*turn, candidate int) *standing {
	own := &standing{shares: map[int]share{}}
	var all []share
	for s, agreement := range g.agreements {
		if !g.judged[s] {
			continue
		}
		var power explained
		for half, t := range turns {
			power.add(g.targets[half][s].explain(s, t.simulated[candidate]))
		}
		own.shares[s] = newShare(power, agreement)
		all = append(all, own.shares[s])
	}
	own.overall = meanShare(all)
	return own
}

// standing is one candidate's shares of the statistics that are reproducible, and their mean.
type standing struct {
	shares  map[int]share
	overall share
}

// beats reports whether s is clearly better overall. The noise of the triplets can hide a
// sure lead in the pairs, so a higher mean also wins if only it leads clearly in some statistic.
func (s *standing) beats(other *standing) bool {
	if s.overall.beats(other.overall) {
		return true
	}
	return s.overall.value() > other.overall.value() && s.leadsSomewhere(other) && !other.leadsSomewhere(s)
}

func (s *standing) leadsSomewhere(other *standing) bool {
	for statistic := range s.shares {
		if s.leadsIn(statistic, other) {
			return true
		}
	}
	return false
}

func (s *standing) leadsIn(statistic int, other *standing) bool {
	own, judged := s.shares[statistic]
	return judged && own.beats(other.shares[statistic])
}
