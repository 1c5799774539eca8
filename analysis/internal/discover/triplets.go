package discover

import (
	"context"
	"math"
	"slices"

	"kappa/analysis/internal/sets"
	"kappa/analysis/internal/view"
	"kappa/cumulant"
	"kappa/family"
	"kappa/internal/rank"
	"kappa/schemas"
)

const (
	// The table top_triplets holds so many discoveries that are not suspect, and so many that are.
	topTriplets, topSuspects = 20, 5
	// sortedAtOnce bounds the memory that putting the significant triplets in order takes.
	sortedAtOnce = 1 << 21
)

// Triplets holds the outcome of testing all triplets of the units that have third order.
type Triplets struct {
	findings
	// Shuffled is how many were given the shuffle test, or nil if that could not be made.
	Shuffled *int64

	// tests is nil at order 2.
	tests *cumulant.TripletTests
	// positions maps a unit's index to its place among the units.
	positions          []int
	specific, deficits int64
}

// testTriplets ranks and counts what `test` finds among the units that vary, given by index.
func (r *Results) testTriplets(
	v *view.View, shuffles bool, test func(units []int) (*cumulant.TripletTests, error),
) (err error) {
	if v.Settings.Order < 3 {
		r.Triplets = &Triplets{findings: newFindings(v, nil, 3)}
		return nil
	}
	t := &Triplets{findings: newFindings(v, v.Below(v.TripletUnits), 3)}
	t.positions = make([]int, len(t.Units))
	var testable []int
	for position, unit := range t.Units {
		t.positions[unit.Index] = position
		if t.testable[position] {
			testable = append(testable, unit.Index)
		}
	}
	t.tests, err = test(testable)
	if err != nil {
		return err
	}
	if shuffles {
		t.Shuffled = new(t.tests.Shuffled())
	}
	t.Tested = t.tests.Tested()
	t.count(r.Screen)
	r.Triplets = t
	return nil
}

func (t *Triplets) unshuffled() int64 {
	if t.tests == nil {
		return 0
	}
	return t.tests.Unshuffled()
}

func (t *Triplets) count(screen *cumulant.Screen) {
	top := sets.NewTop()
	for indices := range t.tests.Excesses(rank.DiscoveryRate) {
		t.Significant++
		set := t.membersAt(indices)
		test, _ := t.at(set)
		// Until its Z is known, which takes longer, a triplet is given the best there is.
		finding := sets.Finding{Q: test.Q, P: test.P, Z: float32(math.Inf(1))}
		if test.QSpecific < rank.DiscoveryRate {
			finding.Specific, finding.P = true, test.PSpecific
			t.specific++
		}
		if !top.Excludes(finding) {
			finding.Set, finding.Z = t.setOf(set), float32(screen.Triplet(t.indicesOf(set)).Z)
			top.Add(finding)
		}
	}
	t.Ranked = top.Sorted()
	for range t.tests.Deficits(rank.DiscoveryRate) {
		t.deficits++
	}
}

func (t *Triplets) membersAt(indices [3]int) members {
	set := membersOf(t.positions[indices[0]], t.positions[indices[1]], t.positions[indices[2]])
	slices.Sort(set[:])
	return set
}

func (t *Triplets) indicesOf(set members) (i, j, k int) {
	return t.Units[set[0]].Index, t.Units[set[1]].Index, t.Units[set[2]].Index
}

func (t *Triplets) at(set members) (test cumulant.TripletTest, tested bool) {
	if !t.wasTested(set) {
		return test, false
	}
	return t.tests.At(t.indicesOf(set)), true
}

// Specific returns how many discoveries exceed what shared input predicts, and are not suspect.
func (t *Triplets) Specific() int64 {
	_, suspects := t.Suspects()
	return t.specific - suspects
}

// Deficits returns the number of triplets whose cumulant is significantly below 0.
func (t *Triplets) Deficits() int64 { return t.deficits }

// Listed returns the triplets of the table top_triplets.
func (t *Triplets) Listed() []sets.Set {
	return slices.Concat(t.Leading(topTriplets, false), t.Leading(topSuspects, true))
}

// inOrder yields the triplets with an excess or a deficit, ascending.
func (t *Triplets) inOrder(yield func(members) bool) {
	byFirst := make([]int, len(t.Units))
	t.eachSignificant(func(set members) { byFirst[set[0]]++ })
	var part []members
	for from := 0; from < len(byFirst); {
		to, size := from+1, byFirst[from]
		for to < len(byFirst) && size+byFirst[to] <= sortedAtOnce {
			size += byFirst[to]
			to++
		}
		part = part[:0]
		t.eachSignificant(func(set members) {
			if first := int(set[0]); from <= first && first < to {
				part = append(part, set)
			}
		})
		slices.SortFunc(part, members.compare)
		for _, set := range part {
			if !yield(set) {
				return
			}
		}
		from = to
	}
}

func (t *Triplets) eachSignificant(visit func(members)) {
	for indices := range t.tests.Excesses(rank.DiscoveryRate) {
		visit(t.membersAt(indices))
	}
	for indices := range t.tests.Deficits(rank.DiscoveryRate) {
		visit(t.membersAt(indices))
	}
}

// forFamilies returns the ranked discoveries.
func (t *Triplets) forFamilies() []family.Discovery {
	found := make([]family.Discovery, len(t.Ranked))
	for r, finding := range t.Ranked {
		units := [3]int(finding.Set.Indices())
		test := t.tests.At(units[0], units[1], units[2])
		found[r] = family.Discovery{
			Units: units, P: test.P, Q: test.Q, QSpecific: test.QSpecific, Suspect: t.Reason(finding.Set) != nil,
		}
	}
	return found
}

// Drift describes the triplets that the plain estimates would give.
type Drift struct {
	Significant int64
	// Share is the part of their summed k3 that drift correction removes.
	Share *float64
}

func (r *Results) measureDrift(ctx context.Context, v *view.View) error {
	if v.Settings.DriftWindow == 0 || r.Triplets.Tested == 0 {
		return nil
	}
	found, share, err := r.Triplets.tests.WithoutCorrection(ctx, rank.DiscoveryRate)
	r.Drift = &Drift{found, schemas.Nullable(share)}
	return err
}
