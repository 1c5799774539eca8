package cumulant

import (
	"math"
	"slices"

	"kappa/cumulant/internal/fdr"
	"kappa/cumulant/internal/shuffle"
	"kappa/internal/parallel"
)

const (
	// unclipped is the limit of a unit whose counts are taken as they are.
	unclipped = math.MaxUint32
	// With fewer promising triplets than this, no shared input is strong enough for its misfit to be measured.
	leastForMisfit = 20
)

// Shuffles holds the sums of the shuffle test, for the triplets that were chosen for it. Later counts can be added
// to them by [Screen.RetestTriplets].
//
// A triplet with a bursty unit is tested twice, on the counts as they are and on clipped counts, and pays for that
// with a factor of 2 (Bonferroni). Clipping lowers the third cumulant that shared pairs give, so that test errs on the
// safe side for an excess, and is not used for a deficit.
type Shuffles struct {
	// units and place are as in the [TripletTests] that chose the triplets, which are named by their units' places.
	units, place []int
	// high is tested for an excess, and low for a deficit.
	high, low [][3]int
	// whole has high and then low. Clipped is nil or has those of high that amongClipped gives a place.
	whole, clipped *shuffle.Sums
	amongClipped   map[int]int
	// windows is how many the sums have seen, and visitsInEach about how many of the triplets fire in one.
	windows      int64
	visitsInEach float64
}

// chooseShuffles returns empty sums for the most promising triplets, or nil if there are none.
func (t *TripletTests) chooseShuffles(list *shortlist) *Shuffles {
	limits := make([]uint32, len(t.units))
	for place, unit := range t.units {
		limits[place] = clipLimit(t.screen.plain.Unit(unit))
	}
	isBursty := func(set [3]int) bool { return min(limits[set[0]], limits[set[1]], limits[set[2]]) < unclipped }
	s := &Shuffles{units: t.units, place: t.place, amongClipped: map[int]int{}}
	s.high, s.low = t.chooseExcesses(list, isBursty), t.chooseDeficits(list)
	if len(s.high)+len(s.low) == 0 {
		return nil
	}
	var bursty, sample [][3]int
	for h, set := range s.high {
		if isBursty(set) {
			s.amongClipped[h] = len(bursty)
			bursty = append(bursty, set)
		}
	}
	if len(s.high) >= leastForMisfit {
		sample = t.sample()
	}
	for _, set := range slices.Concat(s.high, s.low, bursty) {
		s.visitsInEach += float64(t.mostVisitsOf(set)) / float64(t.screen.local.windows)
	}
	window := t.screen.local.Window()
	s.whole = shuffle.New(window, slices.Repeat([]uint32{unclipped}, len(limits)), slices.Concat(s.high, s.low, sample))
	if bursty != nil {
		s.clipped = shuffle.New(window, limits, slices.Concat(bursty, sample))
	}
	return s
}

// Bytes returns about how much memory the sums take. They may be nil.
func (s *Shuffles) Bytes() int64 {
	if s == nil {
		return 0
	}
	return s.whole.Bytes() + s.clipped.Bytes()
}

// canReach reports whether the windows that later sums have more are few enough to add quickly. The sums may be nil.
func (s *Shuffles) canReach(later *LocalSums) bool {
	return s != nil && float64(later.windows-s.windows)*s.visitsInEach <= mostAddedVisits
}

// add serves the counts as they are and the clipped ones with one pass.
func (s *Shuffles) add(pass Pass) error {
	all := []*shuffle.Sums{s.whole}
	if s.clipped != nil {
		all = append(all, s.clipped)
	}
	var bins int64
	err := pass(func(counts Counts, ended bool) error {
		bins = counts.To
		parallel.For(len(all), func(a int) {
			for e, unit := range counts.Unit {
				if int(unit) < len(s.place) && s.place[unit] >= 0 {
					all[a].Add(counts.Bin[e], s.place[unit], counts.Count[e])
				}
			}
			if ended {
				all[a].Break(bins)
			}
		})
		return nil
	})
	for _, sums := range all {
		sums.Break(bins) // a snapshot's last stretch has not ended
	}
	return err
}

func (s *Shuffles) setAt(places [3]int) fdr.Set {
	return fdr.SetOf(s.units[places[0]], s.units[places[1]], s.units[places[2]])
}

// useShuffles adds a pass to some shuffles, and replaces the p-values of their triplets.
func (t *TripletTests) useShuffles(s *Shuffles, pass Pass) error {
	if s == nil {
		return nil
	}
	if err := s.add(pass); err != nil {
		return err
	}
	s.windows = t.screen.local.windows
	t.shuffles = s
	dependence := func(set [3]int) float64 {
		return t.screen.dependence.factor(s.units[set[0]], s.units[set[1]], s.units[set[2]])
	}
	whole := s.whole.Finish(len(s.high)+len(s.low), dependence)
	var clipped *shuffle.Tests
	if s.clipped != nil {
		clipped = s.clipped.Finish(len(s.amongClipped), dependence)
	}
	excess := make([]float64, len(s.high))
	specific := make([]float64, len(s.high))
	parallel.For(len(s.high), func(h int) {
		excess[h], specific[h] = whole.Excess(h), whole.Specific(h)
		if c, twice := s.amongClipped[h]; twice {
			excess[h] = 2 * min(excess[h], clipped.Excess(c))
			specific[h] = 2 * min(specific[h], clipped.Specific(c))
		}
	})
	for h, places := range s.high {
		if set := s.setAt(places); t.covers(set) {
			t.excess.Put(set, excess[h])
			t.specific.Put(set, max(specific[h], excess[h]))
			t.shuffled[set] = true
		}
	}
	for l, places := range s.low {
		if set := s.setAt(places); t.covers(set) {
			t.deficit.Put(set, max(t.deficit.Level(set).P(), whole.Deficit(len(s.high)+l)))
		}
	}
	t.excess.Adjust(t.tested)
	t.deficit.Adjust(t.tested)
	return nil
}

// covers reports whether a triplet is among those tested.
func (t *TripletTests) covers(set fdr.Set) bool {
	return set[0] < len(t.place) && min(t.place[set[0]], t.place[set[1]], t.place[set[2]]) >= 0
}

// clipLimit returns the count at which clipping makes one more spike easiest to see. That spike raises the clipped
// count unless it is at the limit already, so the limit with the highest P(x < limit) / sd(min(x, limit)) is best.
// Poisson counts are best left alone, and bursty ones clipped at 1.
func clipLimit(counts *Histogram) uint32 {
	// A smaller gain, even in all three units, would not make up for the price of a second test.
	const leastGain = 1.02
	n := float64(counts.Bins())
	best, bestSensitivity := uint32(unclipped), leastGain/math.Sqrt(counts.K(2))
	var below, sum, squares float64
	for count, bins := range counts.dense {
		below += float64(bins) / n
		sum += float64(bins) / n * float64(count)
		squares += float64(bins) / n * float64(count*count)
		limit := float64(count + 1)
		mean := sum + (1-below)*limit
		variance := squares + (1-below)*limit*limit - mean*mean
		if sensitivity := below / math.Sqrt(variance); sensitivity > bestSensitivity {
			best, bestSensitivity = uint32(limit), sensitivity
		}
	}
	return best
}
