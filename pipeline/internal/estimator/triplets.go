package estimator

import (
	"context"
	"iter"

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
	units := found.units
	for a := range units {
		if err := ctx.Err(); err != nil {
			return err
		}
		w.progress("testing triplets", int64(a), int64(len(units)))
		parts := make([]findings, len(units)-a-1)
		parallel.For(len(parts), func(part int) {
			b := a + 1 + part
			var own findings
			for c := b + 1; c < len(units); c++ {
				if found.testable[a] && found.testable[b] && found.testable[c] {
					own.add(setOf(a, b, c), screen.Triplet(units[a].Index, units[b].Index, units[c].Index))
				}
			}
			parts[part] = own
		})
		for _, part := range parts {
			found.merge(part)
		}
	}
	found.finish()
	return nil
}

func (w *width) significantTriplets(found *findings) iter.Seq[schemas.Triplet] {
	return func(yield func(schemas.Triplet) bool) {
		for _, i := range found.significant {
			if !yield(w.tripletRow(found, found.sets[i])) {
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
