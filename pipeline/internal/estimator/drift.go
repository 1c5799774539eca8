package estimator

import (
	"context"
	"math"

	"kappa/cumulant"
)

// drift sets the plain third order beside the drift-corrected one.
type drift struct {
	// significant counts the discoveries that the plain estimates would give.
	significant int64
	// plain and local sum k3 over the tested triplets, and noise is the error of the first.
	plain, local, noise float64
}

func (w *width) measureDrift(ctx context.Context, found *findings) error {
	if w.sums.local == nil || found.tested == 0 {
		return nil
	}
	plain := w.newFindings(found.units)
	if err := w.testTriplets(ctx, plain, cumulant.NewScreen(w.sums.plain, nil)); err != nil {
		return err
	}
	found.drift = drift{significant: int64(len(plain.significant)), plain: plain.total, local: found.total, noise: math.Sqrt(plain.noise)}
	return nil
}

// share is null unless there is plain structure to take a share of.
func (d drift) share() *float64 {
	const clearly = 10
	if !(d.plain > clearly*d.noise) {
		return nil
	}
	return number(1 - d.local/d.plain)
}
