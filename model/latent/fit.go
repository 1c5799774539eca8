package latent

import (
	"context"
	"fmt"
	"slices"

	"kappa/cumulant"
	"kappa/internal/prose"
	"kappa/model"
)

const (
	// MaxCount is the largest count in a bin that the model describes. Its work grows with the number of thresholds.
	MaxCount = 4095
	// minBins gives each fold a window of four bins.
	minBins = 4 * folds
)

// Result is a fitted latent Gaussian.
type Result struct {
	model.Outcome
	// Model is nil unless the fit converged.
	Model *Model

	// ranks and weights are where the search ended, for another to start from. The ranks were chosen on so many bins.
	ranks      ranks
	weights    *weights
	rankedBins int64
}

// Fit takes each unit's distribution of counts from plain, and fits the weights to the reproducible part of the pairs'
// correlations in lags. Both sums must be of the same bins, and lags must cover the units.
func Fit(ctx context.Context, plain *cumulant.Sums, lags *LagSums, units []model.Unit) (*Result, error) {
	return Refit(ctx, plain, lags, units, nil)
}

// Refit is [Fit] for more data than an earlier fit had, which may be nil. If that has the same units, the search
// starts from its weights. Each time that the data have doubled it starts afresh, since they may show more sources.
func Refit(
	ctx context.Context, plain *cumulant.Sums, lags *LagSums, units []model.Unit, earlier *Result,
) (fit *Result, err error) {
	fit = &Result{}
	if plain.Bins() < minBins {
		fit.Notef("Needs at least %d bins, and the data have %s.", minBins, prose.Number(plain.Bins()))
		return fit, nil
	}
	counts := fit.chooseUnits(plain, units)
	if len(counts) == 0 {
		fit.Notef("No unit's count varies, so there is nothing to fit.")
		return fit, nil
	}
	if err := lags.flush(lags.currentFold()); err != nil {
		return nil, err
	}
	targets := newTargets(measure(lags, fit.Units, counts), counts)
	if earlier != nil && plain.Bins() < 2*earlier.rankedBins && slices.Equal(earlier.Units, fit.Units) {
		fit.ranks, fit.weights = earlier.ranks, resume(earlier.ranks, earlier.weights)
		fit.rankedBins = earlier.rankedBins
	} else {
		fit.ranks, fit.weights = targets.start()
		fit.rankedBins = plain.Bins()
	}
	fit.Stop, err = targets.fitWeights(ctx, fit.ranks, fit.weights)
	if err != nil {
		return nil, err
	}
	fit.Model = fit.weights.model(counts)
	fit.Converged = true
	return fit, nil
}

// chooseUnits keeps the units that the model can describe, and returns their distributions of counts.
func (fit *Result) chooseUnits(plain *cumulant.Sums, units []model.Unit) [][]float64 {
	var counts [][]float64
	var constant, large []model.Unit
	for _, unit := range units {
		probabilities, complete := distribution(plain.Unit(unit.Index))
		switch {
		case !complete:
			large = append(large, unit)
		case probabilities[len(probabilities)-1] == 1:
			constant = append(constant, unit)
		default:
			fit.Units = append(fit.Units, unit)
			counts = append(counts, probabilities)
		}
	}
	fit.NoteUnits("Left out, as having the same count in every bin", constant)
	fit.NoteUnits(fmt.Sprintf("Left out, as having over %s spikes in a bin", prose.Number(MaxCount)), large)
	return counts
}

// distribution returns the share of the bins with each count, and whether none exceeds MaxCount.
func distribution(histogram *cumulant.Histogram) (probabilities []float64, complete bool) {
	left := histogram.Bins()
	for count := uint64(0); left > 0 && count <= MaxCount; count++ {
		bins := histogram.Holding(count)
		probabilities = append(probabilities, float64(bins)/float64(histogram.Bins()))
		left -= bins
	}
	return probabilities, left == 0
}
