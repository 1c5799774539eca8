package estimator

import (
	"context"

	"kappa/cumulant"
)

// drift describes the discoveries that the plain estimates would give.
type drift struct {
	significant int64
	// share is the part of their summed k3 that drift correction removes.
	share *float64
}

func (w *width) measureDrift(ctx context.Context, found *findings) error {
	if w.sums.local == nil || found.tested == 0 {
		return nil
	}
	plain := w.newFindings(found.units)
	if err := w.testTriplets(ctx, plain, cumulant.NewScreen(w.sums.plain, nil)); err != nil {
		return err
	}
	var whole, local float64
	for _, s := range plain.significant {
		set := plain.outcomes[s].set
		i, j, k := plain.units[set[0]].Index, plain.units[set[1]].Index, plain.units[set[2]].Index
		whole, local = whole+w.sums.plain.K3(i, j, k), local+w.sums.local.K3(i, j, k)
	}
	found.drift = drift{int64(len(plain.significant)), number(1 - local/whole)}
	return nil
}
