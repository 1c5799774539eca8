package discover

import (
	"iter"

	"kappa/analysis/internal/view"
	"kappa/cumulant"
	"kappa/internal/prose"
	"kappa/model/maxent"
	"kappa/schemas"
)

// maxAutoRows is the most triplet rows written unless all are asked for: 309 units.
const maxAutoRows = 5_000_000

// All rows point to these cells.
var screenTest, shuffleTest = schemas.TestScreen, schemas.TestShuffle

func addTriplets(tables *view.Tables, v *view.View, found *Triplets, progress func(done, total int64)) {
	var top []schemas.TopTriplet
	for place, set := range found.Listed() {
		row := tripletRow(v, found, found.membersAt([3]int(set.Indices())))
		top = append(top, schemas.TopTriplet{Triplet: row, Rank: int64(place + 1)})
	}
	view.Add(tables, top...)

	n := int64(len(found.Units))
	rows := n * (n + 1) * (n + 2) / 6
	switch choice := v.Settings.Triplets; {
	case choice == schemas.TripletsNone:
	case choice == schemas.TripletsSignificant:
		view.Stream(tables, significantTriplets(v, found))
	case choice == schemas.TripletsAuto && rows > maxAutoRows:
		tables.Info("The triplets table holds the significant triplets only; --triplets all writes all %s rows.",
			prose.Number(rows))
		view.Stream(tables, significantTriplets(v, found))
	default:
		view.Stream(tables, allTriplets(v, found, progress))
	}
}

func significantTriplets(v *view.View, found *Triplets) iter.Seq[schemas.Triplet] {
	return rowsOf(found.inOrder, func(set members) schemas.Triplet { return tripletRow(v, found, set) })
}

func allTriplets(v *view.View, found *Triplets, progress func(done, total int64)) iter.Seq[schemas.Triplet] {
	sets := func(yield func(members) bool) {
		n := len(found.Units)
		for a := range n {
			progress(int64(a), int64(n))
			for b := a; b < n; b++ {
				for c := b; c < n; c++ {
					if !yield(membersOf(a, b, c)) {
						return
					}
				}
			}
		}
	}
	return rowsOf(sets, func(set members) schemas.Triplet { return tripletRow(v, found, set) })
}

func tripletRow(v *view.View, found *Triplets, set members) schemas.Triplet {
	x := found.Units[set[0]]
	y := found.Units[set[1]]
	z := found.Units[set[2]]
	i, j, k := x.Index, y.Index, z.Index
	row := schemas.Triplet{
		Scope: v.Scope, UnitI: x.Label, UnitJ: y.Label, UnitK: z.Label,
		K3: schemas.Nullable(v.Plain.K3(i, j, k)),
		SE: schemas.Nullable(v.PlainErrors.Triplet(i, j, k)),
	}
	if test, tested := found.at(set); tested {
		q := [...]float64{test.Q, test.QSpecific, test.QDeficit}
		row.Q, row.QSpecific, row.QDeficit = &q[0], &q[1], &q[2]
		row.QTest = &screenTest
		if test.Shuffled {
			row.QTest = &shuffleTest
		}
		row.Suspect = found.suspicion(set, test.Q)
	}
	if v.Settings.Fits(schemas.ModelMaxEnt) && i != j && j != k {
		row.Excess, row.ExcessSE = excess(v.Binary, i, j, k)
	}
	if coincidences, fits := v.Plain.TripletSum(i, j, k); fits {
		row.Coincidences = &coincidences
	}
	v.Baseline.FillTriplet(&row, i, j, k)
	return row
}

// excess is the three-cell excess probability of distinct units, from binarised sums.
func excess(b *cumulant.Sums, i, j, k int) (probability, se *float64) {
	all, _ := b.TripletSum(i, j, k) // it is at most the number of bins
	value, noise := maxent.Excess([8]int64{
		b.Bins(), b.Spikes(i), b.Spikes(j), b.PairSum(i, j),
		b.Spikes(k), b.PairSum(i, k), b.PairSum(j, k), all,
	})
	return schemas.Nullable(value), schemas.Nullable(noise)
}
