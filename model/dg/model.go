// Package dg simulates, solves and fits the dichotomized Gaussian, in which a unit is active in a bin
// when a hidden Gaussian variable is positive:
//
//	U ~ N(h, Lambda),  Lambda_ii = 1,  X_i = 1 if U_i > 0, else 0
//
// as in Eqs 1-6 of Baravalle & Montani (2020). Rates and pairs fix every
// parameter, so its third order is a true prediction. It describes binarised
// counts, and bins are independent draws.
package dg

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"kappa/internal/parallel"
	"kappa/model"
	"kappa/model/internal/binned"
)

// maxPopulationUnits bounds the population's third cumulant, which takes a
// numerical integral for every triplet.
const maxPopulationUnits = 128

// Model is a dichotomized Gaussian.
type Model struct {
	// Mean is h: unit i is active with probability Phi(h_i).
	Mean []float64
	// Latent is Lambda, a positive definite correlation matrix.
	Latent *mat.SymDense
}

// Predict returns cumulants of the binarised counts. The model has no time
// axis, so it holds only at the bin width it was fitted to, and query.Bin is
// not used. Above 128 units the population's third cumulant is left out.
func (m *Model) Predict(ctx context.Context, query model.Query) (*model.Prediction, error) {
	n := len(m.Mean)
	b := binary{m, make([]float64, n), mat.NewSymDense(n, nil)}
	for i, h := range m.Mean {
		b.mean[i] = phi(h)
	}
	parallel.For(n, func(i int) {
		b.covariance.SetSym(i, i, b.mean[i]*(1-b.mean[i]))
		for j := range i {
			b.covariance.SetSym(j, i, phi2(m.Mean[i], m.Mean[j], m.Latent.At(i, j))-b.mean[i]*b.mean[j])
		}
	})
	prediction := &model.Prediction{
		Mean:    b.mean,
		Pair:    func(x, y int) float64 { return b.covariance.At(query.Pairs[x], query.Pairs[y]) },
		Triplet: func(x, y, z int) float64 { return b.third(query.Triplets[x], query.Triplets[y], query.Triplets[z]) },
	}
	if query.Population {
		prediction.Population = b.population()
	}
	return prediction, ctx.Err()
}

// binary holds the first two cumulants of X.
type binary struct {
	*Model
	mean       []float64
	covariance *mat.SymDense
}

// third is the third joint cumulant (Baravalle & Montani 2020, Eq 5).
func (b binary) third(i, j, k int) float64 {
	return binned.Third(b.mean, b.covariance.At, func(i, j, k int) float64 { return b.AllActive(i, j, k) }, i, j, k)
}

func (b binary) population() []float64 {
	n := len(b.mean)
	cumulants := []float64{mat.Sum(mat.NewVecDense(n, b.mean)), mat.Sum(b.covariance)}
	if n > maxPopulationUnits {
		return cumulants
	}
	shares := make([]float64, n)
	parallel.For(n, func(i int) {
		share := b.third(i, i, i)
		for j := range i {
			share += 3 * (b.third(i, i, j) + b.third(i, j, j))
			for k := range j {
				share += 6 * b.third(i, j, k)
			}
		}
		shares[i] = share
	})
	return append(cumulants, mat.Sum(mat.NewVecDense(n, shares)))
}
