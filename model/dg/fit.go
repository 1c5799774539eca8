package dg

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/mathext"

	"kappa/cumulant"
	"kappa/internal/parallel"
	"kappa/internal/prose"
	"kappa/model"
)

// Result is a fitted dichotomized Gaussian.
type Result struct {
	model.Outcome
	// Model is nil unless the fit converged.
	Model *Model
	// Pairwise holds the latent correlations solved pair by pair, before any repair.
	Pairwise *mat.SymDense
	// Errors holds their standard errors, for independent bins.
	Errors *mat.SymDense
	// Clamped[i][j], for j < i, marks a pair whose coincidences lay at the edge
	// of what its rates allow, which alone would give a correlation of -1 or 1.
	Clamped [][]bool
	// LeastEigenvalue is that of Pairwise, which was repaired if it is not positive.
	LeastEigenvalue float64
	// LatentChange and CoincidenceChange are the largest changes that the repair
	// made to a correlation and to a pair's probability of being active together.
	LatentChange, CoincidenceChange float64
}

// Fit matches the rates and pair coincidences in sums of binarised counts.
// The only error is that of ctx.
func Fit(ctx context.Context, binarised *cumulant.Sums, units []model.Unit) (*Result, error) {
	fit := &Result{}
	bins := float64(binarised.Bins())
	var constant []model.Unit
	var active, mean []float64
	for _, unit := range units {
		count := binarised.Spikes(unit.Index)
		if count == 0 || count >= binarised.Bins() {
			constant = append(constant, unit)
			continue
		}
		fit.Units = append(fit.Units, unit)
		active = append(active, float64(count)/bins)
		mean = append(mean, mathext.NormalQuantile(float64(count)/bins))
	}
	fit.NoteUnits("Left out, as active in no bin or in every bin", constant)
	n := len(fit.Units)
	if n == 0 {
		fit.Notef("No unit varies between active and silent, so there is nothing to fit.")
		return fit, nil
	}

	fit.Pairwise = mat.NewSymDense(n, nil)
	fit.Errors = mat.NewSymDense(n, nil)
	fit.Clamped = make([][]bool, n)
	parallel.For(n, func(i int) {
		fit.Pairwise.SetSym(i, i, 1)
		fit.Clamped[i] = make([]bool, i)
		for j := range i {
			seen := float64(binarised.PairSum(fit.Units[i].Index, fit.Units[j].Index)) / bins
			target := clampCoincidence(seen, active[i], active[j], bins)
			fit.Clamped[i][j] = target != seen
			fit.Pairwise.SetSym(j, i, solveLatent(mean[i], mean[j], target))
			inverses := 1/target + 1/(active[i]-target) + 1/(active[j]-target) + 1/(1-active[i]-active[j]+target)
			fit.Errors.SetSym(j, i, 1/(density2(mean[i], mean[j], fit.Pairwise.At(i, j))*math.Sqrt(bins*inverses)))
		}
	})
	fit.noteClamped()
	return fit, fit.finish(ctx, mean)
}

// FitTargets is like [Fit] for given chances to be active, strictly between 0 and 1, and binary
// correlations. It refuses a correlation that no two such units can have.
func FitTargets(ctx context.Context, active []float64, correlation mat.Symmetric) (*Result, error) {
	fit := &Result{Pairwise: mat.NewSymDense(len(active), nil)}
	mean := make([]float64, len(active))
	solved := map[[3]float64]float64{} // like pairs are solved once
	for i, mu := range active {
		mean[i] = mathext.NormalQuantile(mu)
		fit.Pairwise.SetSym(i, i, 1)
		for j, nu := range active[:i] {
			both := mu*nu + correlation.At(i, j)*math.Sqrt(mu*(1-mu)*nu*(1-nu))
			if !(max(0, mu+nu-1) <= both && both <= min(mu, nu)) {
				return nil, fmt.Errorf("%v is infeasible for units that are active with probabilities %v and %v; "+
					"weaken it", correlation.At(i, j), nu, mu)
			}
			key := [3]float64{mu, nu, both}
			if _, known := solved[key]; !known {
				solved[key] = solveLatent(mean[i], mean[j], both)
			}
			fit.Pairwise.SetSym(j, i, solved[key])
		}
	}
	err := fit.finish(ctx, mean)
	if err == nil && !fit.Converged {
		err = errors.New(strings.Join(fit.Notes, " "))
	}
	return fit, err
}

// clampCoincidence keeps a coincidence probability half a count inside its
// feasible range, but never moves it past independence: a pair that expects
// under half a coincidence and has none must not come out positively correlated.
func clampCoincidence(seen, muI, muJ, bins float64) float64 {
	low := max(0, muI+muJ-1)
	high := min(muI, muJ)
	independent := muI * muJ
	return min(max(seen, min(low+0.5/bins, independent)), max(high-0.5/bins, independent))
}

// solveLatent finds r with phi2(a, b, r) = target by bracketed Newton steps.
// phi2 rises with r, so the root is unique.
func solveLatent(a, b, target float64) float64 {
	low, high, r := -1.0, 1.0, 0.0
	for range 200 {
		excess := phi2(a, b, r) - target
		if excess > 0 {
			high = r
		} else {
			low = r
		}
		step := excess / density2(a, b, r)
		if math.Abs(step) < 1e-13 || high-low < 1e-13 {
			break
		}
		r -= step
		if !(low < r && r < high) {
			r = (low + high) / 2
		}
	}
	return r
}

func (fit *Result) noteClamped() {
	clamped := 0
	for _, row := range fit.Clamped {
		for _, isClamped := range row {
			if isClamped {
				clamped++
			}
		}
	}
	if clamped > 0 {
		fit.Notef("Moved by up to half a coincidence, as never or always active together: %s.",
			prose.Count(clamped, "pair"))
	}
}

// finish builds the model, from the nearest valid matrix if Pairwise is not one.
func (fit *Result) finish(ctx context.Context, mean []float64) error {
	var eigen mat.EigenSym
	if !eigen.Factorize(fit.Pairwise, false) {
		fit.Notef("The eigenvalues of the latent correlations could not be computed.")
		return nil
	}
	fit.LeastEigenvalue = eigen.RawValues()[0]
	latent := fit.Pairwise
	if fit.LeastEigenvalue < 1e-12 {
		latent, fit.Stop = fit.repaired(ctx)
		if latent == nil {
			fit.Notef("The latent correlations form no valid matrix (least eigenvalue %.3g), "+
				"and the repair did not converge.", fit.LeastEigenvalue)
			return ctx.Err()
		}
		fit.shrinkAndMeasure(latent, mean)
		reached := "the nearest valid one"
		if fit.Stop == model.StepLimit {
			reached = "the steps ran out short of the nearest valid one, and that which they reached"
		}
		fit.Notef("The latent correlations formed no valid matrix (least eigenvalue %.3g) and were repaired: "+
			"%s moves a correlation by up to %.3g and a coincidence probability by up to %.3g.",
			fit.LeastEigenvalue, reached, fit.LatentChange, fit.CoincidenceChange)
	}
	fit.Model = &Model{Mean: mean, Latent: latent}
	fit.Converged = true
	return nil
}

// repaired returns the nearest valid matrix. Measured pairs are weighted by their precision, and given ones alike.
func (fit *Result) repaired(ctx context.Context) (*mat.SymDense, model.Stop) {
	if fit.Errors == nil {
		return nearestCorrelation(ctx, fit.Pairwise), model.Solved
	}
	return weightedCorrelation(ctx, fit.Pairwise, fit.Errors)
}

// shrinkAndMeasure makes a singular repaired matrix positive definite, and
// records how far it lies from the data.
func (fit *Result) shrinkAndMeasure(latent *mat.SymDense, mean []float64) {
	const shrinkage = 1e-6
	for i := range mean {
		for j := range i {
			before := fit.Pairwise.At(i, j)
			after := (1 - shrinkage) * latent.At(i, j)
			latent.SetSym(j, i, after)
			fit.LatentChange = max(fit.LatentChange, math.Abs(after-before))
			moved := phi2(mean[i], mean[j], after) - phi2(mean[i], mean[j], before)
			fit.CoincidenceChange = max(fit.CoincidenceChange, math.Abs(moved))
		}
	}
}
