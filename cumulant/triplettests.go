package cumulant

import (
	"context"
	"iter"
	"math"
	"slices"

	"kappa/cumulant/internal/fdr"
	"kappa/internal/parallel"
	"kappa/internal/rank"
)

const (
	// discoveryRate is the false discovery rate by which effort is directed: triplets that pass it are also tested
	// for specificity, and have the first claim to a shuffle test.
	discoveryRate = rank.DiscoveryRate
	// In a large family, a q-value above mostExactQ may be given as 1.
	mostExactQ = 0.2
)

// Pass gives take the counts behind some sums once more, in time order, until that fails. Bins are numbered from 0
// in each unbroken stretch of time, and ended is set for the last counts of a stretch.
type Pass func(take func(counts Counts, ended bool) error) error

// TripletTests holds the outcome of testing every triplet of some units, in a few bytes for each that stands out.
type TripletTests struct {
	screen *Screen
	units  []int
	// place is by index: the position among units, or -1.
	place  []int
	tested int64

	excess, specific, deficit *fdr.Table
	// shuffles is nil unless some triplets were shuffled, and shuffled holds those that were for an excess.
	shuffles *Shuffles
	shuffled map[fdr.Set]bool
}

// TripletTest holds the three tests of one triplet. Each Q is adjusted over all triplets tested (Benjamini &
// Hochberg 1995), from p-values that are rounded up by less than 1%.
type TripletTest struct {
	// P and Q test whether the third cumulant is above 0.
	P, Q float64
	// PSpecific and QSpecific test whether it is above what the input that all units share predicts. They are never
	// below P and Q, and are 1 unless Q is below 0.05.
	PSpecific, QSpecific float64
	// QDeficit tests whether it is below 0.
	QDeficit float64
	// Shuffled says that P is that of the shuffle test, and not of the sums alone.
	Shuffled bool
}

// TestTriplets tests all triplets of the listed units, which must vary and have third order. The results depend on
// the order of the list, and not on the units' numbers.
//
// Every triplet is first tested from the sums, by [Screen.Triplet]. With drift correction and a pass, which may be
// nil, the promising ones are then tested against shuffles of their bins inside each window, which is far more
// powerful on real units, and that p-value replaces the first. docs/statistics.md gives the formulas.
func (s *Screen) TestTriplets(ctx context.Context, units []int, pass Pass) (*TripletTests, error) {
	t := s.newTripletTests(units)
	if t.tested == 0 {
		return t, nil
	}
	var shortlist *shortlist
	if pass != nil && s.local != nil {
		shortlist = t.newShortlist()
	}
	if err := t.screenAll(ctx, shortlist); err != nil {
		return nil, err
	}
	if shortlist != nil {
		if err := t.useShuffles(t.chooseShuffles(shortlist), pass); err != nil {
			return nil, err
		}
	}
	t.specific.Adjust(t.tested)
	return t, nil
}

// RetestTriplets is [Screen.TestTriplets] for sums that have grown, at a cost that does not grow with them. It
// shuffles the triplets that earlier tests chose, whose sums it takes over, and tests all others from the sums alone.
// The pass gives only the counts after the last whole window that those have seen. If those counts are very many,
// or earlier is nil, no triplet is shuffled.
func (s *Screen) RetestTriplets(
	ctx context.Context, units []int, earlier *Shuffles, since Pass,
) (*TripletTests, error) {
	t := s.newTripletTests(units)
	if t.tested == 0 {
		return t, nil
	}
	if err := t.screenAll(ctx, nil); err != nil {
		return nil, err
	}
	if earlier.canReach(s.local) {
		if err := t.useShuffles(earlier, since); err != nil {
			return nil, err
		}
	}
	t.specific.Adjust(t.tested)
	return t, nil
}

// screenAll tests every triplet from the sums, and fills the shortlist unless that is nil.
func (t *TripletTests) screenAll(ctx context.Context, shortlist *shortlist) error {
	sieve, err := t.newSieve(ctx, t.screen, mostExactQ)
	if err != nil {
		return err
	}
	if err := t.eachPlane(ctx, func(i int) { t.screenPlane(i, sieve, shortlist) }); err != nil {
		return err
	}
	t.excess.Adjust(t.tested)
	t.deficit.Adjust(t.tested)
	return t.screenSpecific(ctx, shortlist)
}

func (s *Screen) newTripletTests(units []int) *TripletTests {
	size := 0
	if len(units) > 0 {
		size = slices.Max(units) + 1
	}
	t := &TripletTests{
		screen: s, units: units, place: slices.Repeat([]int{-1}, size),
		excess: fdr.NewTable(size), specific: fdr.NewTable(size), deficit: fdr.NewTable(size),
		shuffled: map[fdr.Set]bool{},
	}
	for place, unit := range units {
		t.place[unit] = place
	}
	// Too few bins leave every estimate undefined, or none.
	if n := int64(len(units)); n >= 3 && !math.IsNaN(s.k3(units[0], units[1], units[2])) {
		t.tested = n * (n - 1) * (n - 2) / 6
	}
	return t
}

// eachPlane calls work side by side for each of the units, which stands for the triplets whose highest index it is.
func (t *TripletTests) eachPlane(ctx context.Context, work func(i int)) error {
	parallel.For(len(t.place), func(i int) {
		if t.place[i] >= 0 && ctx.Err() == nil {
			work(i)
		}
	})
	return ctx.Err()
}

// placesOf returns the positions of a triplet's units in the list, ascending.
func (t *TripletTests) placesOf(set fdr.Set) [3]int {
	descending := fdr.SetOf(t.place[set[0]], t.place[set[1]], t.place[set[2]])
	return [3]int{descending[2], descending[1], descending[0]}
}

// inOrder returns a triplet's units in the order of the list, so that rounding does not depend on their numbers.
func (t *TripletTests) inOrder(set fdr.Set) (i, j, k int) {
	places := t.placesOf(set)
	return t.units[places[0]], t.units[places[1]], t.units[places[2]]
}

func (t *TripletTests) screenPlane(i int, sieve sieve, shortlist *shortlist) {
	var high, low []candidate
	t.screen.outliers(i, -leastDeficit, func(j, k int, z float64) {
		if t.place[j] < 0 || t.place[k] < 0 {
			return
		}
		set := fdr.Set{i, j, k}
		if z < 0 {
			test := t.screen.tripletDeficit(t.inOrder(set))
			t.deficit.Put(set, test.P)
			if shortlist != nil && test.P < 1 {
				low = append(low, t.candidate(set, -test.Z))
			}
			return
		}
		if sieve.passes(set, z) {
			t.excess.Put(set, t.screen.Triplet(t.inOrder(set)).P)
		}
		if shortlist != nil {
			high = append(high, t.candidate(set, shortlist.promise.of(set, z)))
		}
	})
	t.excess.Trim(i)
	t.deficit.Trim(i)
	if shortlist != nil {
		shortlist.excess.add(high)
		shortlist.deficit.add(low)
	}
}

// Tested returns the number of triplets tested.
func (t *TripletTests) Tested() int64 { return t.tested }

// Shuffled returns how many triplets were given the shuffle test for an excess.
func (t *TripletTests) Shuffled() int64 { return int64(len(t.shuffled)) }

// Shuffles returns the sums of the shuffle test, or nil if no triplet was given it.
func (t *TripletTests) Shuffles() *Shuffles { return t.shuffles }

// Unshuffled returns how many triplets with Q below 0.05 kept the test from the sums although there was a pass,
// because shuffling them all would take too long.
func (t *TripletTests) Unshuffled() (count int64) {
	if t.shuffles == nil {
		return 0
	}
	for set := range t.Excesses(discoveryRate) {
		if !t.shuffled[set] {
			count++
		}
	}
	return count
}

// At returns the tests of three distinct units of the list.
func (t *TripletTests) At(i, j, k int) TripletTest {
	set := fdr.SetOf(i, j, k)
	excess := t.excess.Level(set)
	test := TripletTest{
		P: excess.P(), Q: t.excess.Q(excess), PSpecific: 1, QSpecific: 1,
		QDeficit: t.deficit.Q(t.deficit.Level(set)), Shuffled: t.shuffled[set],
	}
	if test.Q < discoveryRate {
		specific := t.specific.Level(set)
		test.PSpecific = max(specific.P(), test.P)
		test.QSpecific = max(t.specific.Q(specific), test.Q)
	}
	return test
}

// Excesses yields the units of each triplet whose Q is below a rate, in no useful order.
func (t *TripletTests) Excesses(rate float64) iter.Seq[[3]int] { return below(t.excess, rate) }

// Deficits is like Excesses, for QDeficit.
func (t *TripletTests) Deficits(rate float64) iter.Seq[[3]int] { return below(t.deficit, rate) }

func below(table *fdr.Table, rate float64) iter.Seq[[3]int] {
	return func(yield func([3]int) bool) {
		for set, level := range table.All {
			if table.Q(level) < rate && !yield(set) {
				return
			}
		}
	}
}

func (t *TripletTests) discoveries(table *fdr.Table) (count int) {
	for range below(table, discoveryRate) {
		count++
	}
	return count
}
