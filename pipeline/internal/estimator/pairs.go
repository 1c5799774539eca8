package estimator

import (
	"context"

	"kappa/schemas"
)

func (w *width) reportPairs(ctx context.Context) (*findings, error) {
	w.progress("testing pairs", 0, 0)
	found := w.newFindings(w.units)
	for a, i := range w.units {
		for b := a + 1; b < len(w.units); b++ {
			if found.testable[a] && found.testable[b] {
				found.add(setOf(a, b, 0), w.screen.Pair(i.Index, w.units[b].Index))
			}
		}
	}
	found.finish()
	return found, sendRows(ctx, w.out, func(yield func(schemas.Pair) bool) {
		for a := range w.units {
			for b := a; b < len(w.units); b++ {
				if !yield(w.pairRow(found, a, b)) {
					return
				}
			}
		}
	})
}

func (w *width) pairRow(found *findings, a, b int) schemas.Pair {
	plain, i, j := w.sums.plain, w.units[a].Index, w.units[b].Index
	row := schemas.Pair{
		Scope: w.scope, UnitI: w.units[a].Label, UnitJ: w.units[b].Label,
		K2: number(plain.K2(i, j)), Correlation: number(plain.Correlation(i, j)), SE: number(w.plainErrors.Pair(i, j)), Q: found.qOf(a, b),
	}
	if w.sums.local != nil {
		row.K2Local, row.SELocal = number(w.sums.local.K2(i, j)), number(w.localErrors.Pair(i, j))
	}
	return row
}
