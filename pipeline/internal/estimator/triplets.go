package estimator

import (
	"context"
	"iter"
	"math"
	"slices"

	"kappa/cumulant"
	"kappa/internal/parallel"
	"kappa/internal/prose"
	"kappa/schemas"
)

const (
	// maxAutoRows is the most triplet rows written unless all are asked for: 309 units.
	maxAutoRows = 5_000_000
	topTriplets = 20
)

func (w *width) reportTriplets(ctx context.Context) (*findings, error) {
	found := w.newFindings(w.below(w.plan.tripletUnits))
	if w.session.Settings.Order < 3 {
		return found, nil
	}
	if len(found.units) < len(w.units) {
		w.notes.Warn("Third order covers the %s most active of %s, which is what fits in --memory.", prose.Number(len(found.units)), prose.Count(len(w.units), "unit"))
	}
	if err := w.testTriplets(ctx, found, w.screen); err != nil {
		return nil, err
	}
	if err := w.measureDrift(ctx, found); err != nil {
		return nil, err
	}
	found.top = found.strongest(topTriplets)
	var top []schemas.TopTriplet
	for rank, set := range found.top {
		top = append(top, schemas.TopTriplet{Triplet: w.tripletRow(found, set), Rank: int64(rank + 1)})
	}
	if err := w.out.Send(ctx, schemas.RowsOf(top...)); err != nil {
		return nil, err
	}

	choice := w.session.Settings.Triplets
	if n := int64(len(found.units)); choice == schemas.TripletsAuto && n*(n+1)*(n+2)/6 > maxAutoRows {
		choice = schemas.TripletsSignificant
		w.notes.Info("The triplets table holds the significant triplets only; --triplets all writes all %s rows.", prose.Number(n*(n+1)*(n+2)/6))
	}
	switch choice {
	case schemas.TripletsNone:
		return found, nil
	case schemas.TripletsSignificant:
		return found, sendRows(ctx, w.out, w.significantTriplets(found))
	}
	return found, sendRows(ctx, w.out, w.allTriplets(found))
}

func (w *width) testTriplets(ctx context.Context, found *findings, screen *cumulant.Screen) error {
	units, positions := found.units, make([]int, len(found.units))
	var testable []int
	for position, unit := range units {
		if positions[unit.Index] = position; found.testable[position] {
			testable = append(testable, unit.Index)
		}
	}
	// Too few bins leave every estimate undefined, or none.
	if n := int64(len(testable)); n >= 3 && !math.IsNaN(screen.Triplet(testable[0], testable[1], testable[2]).P) {
		found.tested = n * (n - 1) * (n - 2) / 6
	}
	for planes := range slices.Chunk(testable, 32) {
		if err := ctx.Err(); err != nil {
			return err
		}
		w.progress("testing triplets", int64(positions[planes[0]]), int64(len(units)))
		parts := make([][]outcome, len(planes))
		parallel.For(len(planes), func(part int) {
			screen.Suspects(planes[part], func(j, k int) {
				a, b, c := positions[planes[part]], positions[j], positions[k]
				if low, high := min(a, b, c), max(a, b, c); found.testable[b] && found.testable[c] {
					middle := a + b + c - low - high
					parts[part] = keep(parts[part], setOf(low, middle, high), screen.Triplet(units[low].Index, units[middle].Index, units[high].Index))
				}
			})
		})
		found.outcomes = append(found.outcomes, slices.Concat(parts...)...)
	}
	found.finish()
	return nil
}

func (w *width) significantTriplets(found *findings) iter.Seq[schemas.Triplet] {
	return func(yield func(schemas.Triplet) bool) {
		for _, i := range found.significant {
			if !yield(w.tripletRow(found, found.outcomes[i].set)) {
				return
			}
		}
	}
}

func (w *width) allTriplets(found *findings) iter.Seq[schemas.Triplet] {
	return func(yield func(schemas.Triplet) bool) {
		n := len(found.units)
		for a := range n {
			w.progress("writing triplets", int64(a), int64(n))
			for b := a; b < n; b++ {
				for c := b; c < n; c++ {
					if !yield(w.tripletRow(found, setOf(a, b, c))) {
						return
					}
				}
			}
		}
	}
}

func (w *width) tripletRow(found *findings, set members) schemas.Triplet {
	x, y, z := found.units[set[0]], found.units[set[1]], found.units[set[2]]
	plain, i, j, k := w.sums.plain, x.Index, y.Index, z.Index
	row := schemas.Triplet{
		Scope: w.scope, UnitI: x.Label, UnitJ: y.Label, UnitK: z.Label,
		K3: number(plain.K3(i, j, k)), SE: number(w.plainErrors.Triplet(i, j, k)), Q: found.qOf(int(set[0]), int(set[1]), int(set[2])),
	}
	row.Excess, row.ExcessSE = w.excess(i, j, k)
	if coincidences, fits := plain.TripletSum(i, j, k); fits {
		row.Coincidences = &coincidences
	}
	if w.sums.local != nil {
		row.K3Local, row.SELocal = number(w.sums.local.K3(i, j, k)), number(w.localErrors.Triplet(i, j, k))
	}
	return row
}
