// Package latentfamily is the family of the latent Gaussian: its fit, its tables and its model files.
package latentfamily

import (
	"context"
	"iter"
	"math"

	"kappa/family"
	"kappa/internal/memory"
	"kappa/model"
	"kappa/model/latent"
	"kappa/schemas"
)

const (
	// The fit covers up to maxFittedUnits, and fewer where memory is short, but never fewer than the verdict scores.
	minFittedUnits, maxFittedUnits = 64, 512
	// pairBytes, times the square of the units, bounds the fit's memory: 224 for its sums, and the rest for matrices.
	pairBytes = 512
)

// Family implements [family.Family].
type Family struct{}

// About names the family.
func (Family) About() family.About {
	return family.About{
		Name:      schemas.ModelLatent,
		Title:     "Latent Gaussian",
		Mechanism: "common Gaussian input",
		Method:    "a latent Gaussian model of counts (Macke et al. 2009) with input on several time scales",
		Reference: "Macke JH, Berens P, Ecker AS, Tolias AS, Bethge M (2009). Neural Computation 21:397.",
	}
}

// Needs asks for no sums, as the fit takes its own from a pass.
func (Family) Needs(schemas.Settings) family.Needs { return family.Needs{Pass: true} }

// Fit matches each unit's distribution of counts, and the pairs' correlations at lags of up to 255 bins.
func (Family) Fit(ctx context.Context, data *family.Data) (*family.Fit, error) {
	limit, reason := unitLimit(memory.Work(data.Settings.Memory).Latent())
	units := data.Below(limit)
	indices := 0
	for _, unit := range units {
		indices = max(indices, unit.Index+1)
	}
	lags := latent.NewLagSums(indices, data.Plain.Bins())
	err := data.Replay(ctx, data.Bin(), func(block family.Block) error { return lags.Add(block.Counts, block.Ended) })
	if err != nil {
		return nil, err
	}
	earlier, _ := data.Start.(*latent.Result)
	result, err := latent.Refit(ctx, data.Plain, lags, units, earlier)
	if err != nil {
		return nil, err
	}
	fit := &family.Fit{Outcome: result.Outcome}
	fit.NoteBelow(data, limit, reason)
	if !result.Converged {
		return fit, nil
	}
	m := result.Model
	fit.Start = result
	fit.Predictor = m
	fit.Simulator = m.Sampler(data.Bin().Seconds())
	setParameters(fit, m)
	fit.Tables = func(out family.Output) error { return family.Stream(out, pairRows(data.Scope, m, result.Units)) }
	fit.Files = func() ([]family.File, error) {
		text, err := encode(m, result.Units, data.Bin())
		return []family.File{{Name: schemas.ModelLatent, Text: text}}, err
	}
	return fit, nil
}

func unitLimit(bytes int64) (limit int, reason string) {
	affordable := int(math.Sqrt(float64(bytes / pairBytes)))
	if affordable < maxFittedUnits {
		return max(affordable, minFittedUnits), "as --memory allows"
	}
	return maxFittedUnits, "the limit of the fit"
}

func setParameters(fit *family.Fit, m *latent.Model) {
	sources := 0
	for _, input := range m.Inputs {
		sources += len(input.Shared)
	}
	fit.Set("shared_sources", float64(sources))
	if sources == 0 {
		fit.Notef("No correlation between units stands out from the noise, so the units of this model are independent.")
	}
}

func pairRows(scope schemas.Scope, m *latent.Model, units []model.Unit) iter.Seq[schemas.LatentPair] {
	return func(yield func(schemas.LatentPair) bool) {
		for a, i := range units {
			for b := a + 1; b < len(units); b++ {
				row := schemas.LatentPair{
					Scope: scope, UnitI: i.Label, UnitJ: units[b].Label,
					Latent:  m.Correlation(a, b, 0),
					JAfterI: m.Correlation(a, b, 1),
					IAfterJ: m.Correlation(b, a, 1),
					Slow:    m.Correlation(a, b, schemas.LatentSlowLag),
				}
				if !yield(row) {
					return
				}
			}
		}
	}
}
