package discover

import (
	"iter"
	"math"
	"slices"

	"kappa/analysis/internal/sets"
	"kappa/analysis/internal/view"
	"kappa/cumulant"
	"kappa/internal/rank"
	"kappa/schemas"
)

// Pairs holds the outcome of testing all pairs.
type Pairs struct {
	findings
	excess, deficit outcomes
}

func testPairs(v *view.View, screen *cumulant.Screen) *Pairs {
	found := &Pairs{findings: newFindings(v, v.Units, 2)}
	for a, i := range v.Units {
		for b := a + 1; b < len(v.Units); b++ {
			if !found.testable[a] || !found.testable[b] {
				continue
			}
			test := screen.Pair(i.Index, v.Units[b].Index)
			if math.IsNaN(test.P) {
				continue
			}
			found.Tested++
			found.excess.keep(membersOf(a, b, 0), test)
			if test.Z < 0 {
				found.deficit.keep(membersOf(a, b, 0), screen.PairDeficit(i.Index, v.Units[b].Index))
			}
		}
	}
	found.excess.adjust(found.Tested)
	found.deficit.adjust(found.Tested)

	top := sets.NewTop()
	for _, o := range found.excess.significant() {
		top.Add(sets.Finding{Set: found.setOf(o.set), Q: o.q, P: o.q, Z: o.z})
	}
	found.Ranked, found.Significant = top.Sorted(), int64(top.Seen())
	return found
}

// Deficits returns the number of pairs that fire together too little.
func (p *Pairs) Deficits() int64 { return int64(len(p.deficit.significant())) }

// outcome is that of one test. Until it is adjusted, q holds the p-value.
type outcome struct {
	set members
	z   float32
	q   float64
}

// outcomes ascend by set. Most tests give p = 1, and those take no memory.
type outcomes []outcome

func (o *outcomes) keep(set members, test cumulant.Test) {
	if test.P < 1 {
		*o = append(*o, outcome{set, float32(test.Z), test.P})
	}
}

func (o outcomes) adjust(tested int64) {
	q := make([]float64, len(o))
	for i := range o {
		q[i] = o[i].q
	}
	cumulant.AdjustFDR(q, tested)
	for i := range o {
		o[i].q = q[i]
	}
}

func (o outcomes) significant() outcomes {
	return slices.DeleteFunc(slices.Clone(o), func(one outcome) bool { return one.q >= rank.DiscoveryRate })
}

// next returns the q-value of a set, and drops its outcome. Every tested set must be asked for, in order.
func (o *outcomes) next(set members) float64 {
	if len(*o) == 0 || (*o)[0].set != set {
		return 1
	}
	q := (*o)[0].q
	*o = (*o)[1:]
	return q
}

func pairRows(v *view.View, found *Pairs) iter.Seq[schemas.Pair] {
	sets := func(yield func(members) bool) {
		for a := range v.Units {
			for b := a; b < len(v.Units); b++ {
				if !yield(membersOf(a, b, 0)) {
					return
				}
			}
		}
	}
	type measured struct {
		set members
		row schemas.Pair
	}
	measure := func(set members) measured { return measured{set, pairRow(v, int(set[0]), int(set[1]))} }
	return func(yield func(schemas.Pair) bool) {
		excess, deficit := found.excess, found.deficit
		for pair := range rowsOf(sets, measure) {
			if found.wasTested(pair.set) {
				pair.row.Q = new(excess.next(pair.set))
				pair.row.QDeficit = new(deficit.next(pair.set))
				pair.row.Suspect = found.suspicion(pair.set, *pair.row.Q)
			}
			if !yield(pair.row) {
				return
			}
		}
	}
}

func pairRow(v *view.View, a, b int) schemas.Pair {
	i, j := v.Units[a].Index, v.Units[b].Index
	row := schemas.Pair{
		Scope: v.Scope, UnitI: v.Units[a].Label, UnitJ: v.Units[b].Label,
		K2:          schemas.Nullable(v.Plain.K2(i, j)),
		Correlation: schemas.Nullable(v.Plain.Correlation(i, j)),
		SE:          schemas.Nullable(v.PlainErrors.Pair(i, j)),
	}
	v.Baseline.FillPair(&row, i, j)
	return row
}
