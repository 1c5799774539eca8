package cumulant

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/stat/distuv"

	"kappa/cumulant/internal/fdr"
	"kappa/internal/rank"
)

// The shuffle test visits each window in which all three units of a triplet fire, in 100 to 200 ns. These limits keep
// it to half a second where there is little to find, and to about ten seconds and 100 MB anywhere.
const (
	leastVisits  = 3_000_000
	mostVisits   = 50_000_000
	mostShuffled = 100_000
	// mostAddedVisits keeps a retest to about two seconds.
	mostAddedVisits = 10_000_000
)

// candidate is a triplet that may be worth a shuffle test, by its units' places in the list.
type candidate struct {
	places  [3]uint16
	promise float32
}

func (t *TripletTests) candidate(set fdr.Set, promise float64) candidate {
	places := t.placesOf(set)
	return candidate{[3]uint16{uint16(places[0]), uint16(places[1]), uint16(places[2])}, float32(promise)}
}

func (c candidate) set() [3]int { return [3]int{int(c.places[0]), int(c.places[1]), int(c.places[2])} }

// compare is a total order, so that the leaders do not depend on the order in which candidates come.
func (c candidate) compare(other candidate) int {
	if c.promise != other.promise {
		return cmp.Compare(other.promise, c.promise)
	}
	return slices.Compare(c.places[:], other.places[:])
}

// leaders keeps the most promising candidates, which may be added side by side.
type leaders struct {
	mutex sync.Mutex
	top   *rank.Top[candidate]
}

func newLeaders() *leaders { return &leaders{top: rank.NewTop(mostShuffled, candidate.compare)} }

func (l *leaders) add(candidates []candidate) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	for _, c := range candidates {
		if c.promise >= 0 {
			l.top.Add(c)
		}
	}
}

func (l *leaders) ranked() []candidate { return l.top.Sorted() }

// shortlist holds the candidates of each test.
type shortlist struct {
	excess, specific, deficit *leaders
	// promise ranks the candidates for an excess.
	promise rarity
}

func (t *TripletTests) newShortlist() *shortlist {
	s := t.screen
	skewness := func(i int) float64 { return s.k3(i, i, i) / math.Pow(s.k2(i, i), 1.5) }
	return &shortlist{newLeaders(), newLeaders(), newLeaders(), t.newRarity(s, skewness)}
}

// likely returns how many discoveries a ranking would hold if its promises were normal deviates.
func (t *TripletTests) likely(ranking []candidate) int {
	for place, c := range slices.Backward(ranking) {
		if float64(c.promise) > t.deviateOfRank(place+1) {
			return place + 1
		}
	}
	return 0
}

// chooseExcesses leaves out the candidates that no shuffle could make discoveries. Without clipping, a shuffle
// seldom moves a triplet by as much as one normal deviate from its promise.
func (t *TripletTests) chooseExcesses(list *shortlist, isBursty func(places [3]int) bool) [][3]int {
	promising := list.excess.ranked()
	expected := max(t.discoveries(t.excess), t.likely(promising))
	least := t.deviateOfRank(expected+1) - 1
	promising = slices.DeleteFunc(promising, func(c candidate) bool {
		return float64(c.promise) < least && !isBursty(c.set())
	})
	return t.choose(expected, promising, list.specific.ranked())
}

// chooseDeficits takes the discoveries, since a shuffle can only weaken a deficit.
func (t *TripletTests) chooseDeficits(list *shortlist) [][3]int {
	ranked := list.deficit.ranked()
	found := min(t.discoveries(t.deficit), len(ranked))
	return t.choose(found, ranked[:found])
}

// deviateOfRank returns the normal deviate that a discovery of this rank needs.
func (t *TripletTests) deviateOfRank(number int) float64 {
	return -distuv.UnitNormal.Quantile(discoveryRate * min(float64(number)/float64(t.tested), 1))
}

// choose takes candidates from the rankings in turn. It stops at the limits above, or between them once it has
// twice as many as there are discoveries to expect.
func (t *TripletTests) choose(discoveries int, rankings ...[]candidate) (chosen [][3]int) {
	taken := map[[3]uint16]bool{}
	var visits int64
	for turn := range mostShuffled {
		for _, ranking := range rankings {
			enough := visits >= leastVisits && len(chosen) >= 2*discoveries
			if enough || visits >= mostVisits || len(chosen) == mostShuffled {
				return chosen
			}
			if turn >= len(ranking) || taken[ranking[turn].places] {
				continue
			}
			c := ranking[turn]
			taken[c.places] = true
			chosen = append(chosen, c.set())
			visits += t.mostVisitsOf(c.set())
		}
	}
	return chosen
}

func (t *TripletTests) mostVisitsOf(places [3]int) int64 {
	visits := t.screen.local.windows
	for _, place := range places {
		visits = min(visits, t.screen.plain.Active(t.units[place]))
	}
	return visits
}
