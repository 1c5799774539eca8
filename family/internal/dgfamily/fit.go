// Package dgfamily is the family of the dichotomized Gaussian: its fit, its tables and its model files.
package dgfamily

import (
	"context"
	"iter"

	"kappa/family"
	"kappa/model/dg"
	"kappa/schemas"
)

// Repairing a fit takes dozens of eigendecompositions, each cubic in the units.
const maxFittedUnits = 512

// Family implements [family.Family] and [family.PoolFitter].
type Family struct{}

// About names the family.
func (Family) About() family.About {
	return family.About{
		Name:      schemas.ModelDG,
		Title:     "Dichotomized Gaussian",
		Mechanism: "common input within a bin",
		Method:    "a dichotomized Gaussian (Baravalle & Montani 2020)",
		Reference: "Baravalle R, Montani F (2020). Entropy 22:477.",
	}
}

// Needs asks for binarised sums.
func (Family) Needs(schemas.Settings) family.Needs { return family.Needs{Binary: true} }

// Fit matches the binarised means and pairs.
func (Family) Fit(ctx context.Context, data *family.Data) (*family.Fit, error) {
	limit, reason := maxFittedUnits, "the limit of the fit"
	if bins := data.Binary.Bins(); bins < maxFittedUnits {
		limit, reason = int(bins), "since no more can be told apart than there are bins"
	}
	result, err := dg.Fit(ctx, data.Binary, data.Below(limit))
	if err != nil {
		return nil, err
	}
	fit := &family.Fit{Outcome: result.Outcome, Predictor: result.Model, Binarised: true}
	fit.NoteBelow(data, limit, reason)
	fit.Tables = func(out family.Output) error { return family.Stream(out, pairRows(data.Scope, result)) }
	if !result.Converged {
		return fit, nil
	}
	fit.Set("least_eigenvalue", result.LeastEigenvalue)
	fit.Set("repair_latent_change", result.LatentChange)
	fit.Set("repair_coincidence_change", result.CoincidenceChange)
	fit.SetEach("latent_mean", result.Model.Mean)
	fit.Files = func() ([]family.File, error) {
		text, err := encode(result.Model, result.Units, data.Bin())
		return []family.File{{Name: schemas.ModelDG, Text: text}}, err
	}
	sampler, err := result.Model.Sampler(data.Bin().Seconds())
	if err != nil {
		fit.Notef("Cannot be simulated: %v.", err)
		return fit, nil
	}
	fit.Simulator = sampler
	return fit, nil
}

func pairRows(scope schemas.Scope, result *dg.Result) iter.Seq[schemas.DGPair] {
	return func(yield func(schemas.DGPair) bool) {
		for a, i := range result.Units {
			for b := a + 1; b < len(result.Units); b++ {
				row := schemas.DGPair{
					Scope: scope, UnitI: i.Label, UnitJ: result.Units[b].Label,
					Pairwise: result.Pairwise.At(a, b), Clamped: result.Clamped[b][a],
				}
				if !row.Clamped {
					row.SE = schemas.Nullable(result.Errors.At(a, b))
				}
				if result.Converged {
					row.Latent = schemas.Nullable(result.Model.Latent.At(a, b))
				}
				if !yield(row) {
					return
				}
			}
		}
	}
}

// FitPool fits a pool with one common input.
func (Family) FitPool(_ context.Context, pool *family.Pool, out family.Output, notes *schemas.Notes) error {
	units := len(pool.Observed) - 1
	fitted, found := dg.FitPool(pool.Observed)
	if !found {
		notes.Info("No homogeneous Gaussian pool has the variance of the number of active units, " +
			"so dg_pool has no predictions.")
		return family.Write(out, poolRows(pool.Scope, pool.Observed, pool.Bins, nil, units)...)
	}
	for active, probability := range fitted.Counts(units).Probabilities() {
		pool.Rows[active].DG = &probability
	}
	return family.Write(out, poolRows(pool.Scope, pool.Observed, pool.Bins, &fitted, units)...)
}
