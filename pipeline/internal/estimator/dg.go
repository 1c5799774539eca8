package estimator

import (
	"context"

	"kappa/internal/modelfile/dgfile"
	"kappa/model/dg"
	"kappa/schemas"
)

// Repairing a fit takes dozens of eigendecompositions, each cubic in the units.
const maxDGUnits = 512

func (w *width) fitDG(ctx context.Context) (*fitted, error) {
	result, err := dg.Fit(ctx, w.sums.binary, w.below(maxDGUnits))
	if err != nil {
		return nil, err
	}
	fit := &fitted{Outcome: result.Outcome, predictor: result.Model, binarised: true}
	w.noteLimit(fit, maxDGUnits, "the limit of the fit")
	if result.Converged {
		fit.set("least_eigenvalue", result.LeastEigenvalue)
		fit.set("repair_latent_change", result.LatentChange)
		fit.set("repair_coincidence_change", result.CoincidenceChange)
		fit.setEach("latent_mean", result.Model.Mean)
		if fit.file, err = dgfile.Encode(result.Model, result.Units, w.sums.width); err != nil {
			return nil, err
		}
	}
	return fit, sendRows(ctx, w.out, func(yield func(schemas.DGPair) bool) {
		for a, i := range result.Units {
			for b := a + 1; b < len(result.Units); b++ {
				row := schemas.DGPair{Scope: w.scope, UnitI: i.Label, UnitJ: result.Units[b].Label, Pairwise: result.Pairwise.At(a, b), Clamped: result.Clamped[b][a]}
				if !row.Clamped {
					row.SE = number(result.Errors.At(a, b))
				}
				if result.Converged {
					row.Latent = number(result.Model.Latent.At(a, b))
				}
				if !yield(row) {
					return
				}
			}
		}
	})
}
