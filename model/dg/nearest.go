package dg

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// nearestCorrelation returns the correlation matrix nearest to a in the
// Frobenius norm, or nil if the search fails or ctx ends.
//
// The alternating projections of Higham (2002) only ever change the diagonal of
// the matrix that they project. They are run here as a fixed-point iteration on
// that diagonal, with Anderson acceleration, because each step costs an
// eigendecomposition.
func nearestCorrelation(ctx context.Context, a *mat.SymDense) *mat.SymDense {
	const tolerance, maxSteps = 1e-10, 2000
	n := a.SymmetricDim()
	shifted := mat.NewSymDense(n, nil)
	shifted.CopySym(a)
	diagonal := make([]float64, n)
	floats.AddConst(1, diagonal)
	var mixer anderson
	for step := 0; step < maxSteps && ctx.Err() == nil; step++ {
		for i, d := range diagonal {
			shifted.SetSym(i, i, d)
		}
		nearest := positivePart(shifted)
		if nearest == nil {
			return nil
		}
		residual := make([]float64, n)
		for i := range residual {
			residual[i] = 1 - nearest.At(i, i)
		}
		if floats.Norm(residual, math.Inf(1)) < tolerance {
			for i := range n {
				nearest.SetSym(i, i, 1)
			}
			return nearest
		}
		diagonal = mixer.next(diagonal, residual)
	}
	return nil
}

// positivePart sets the negative eigenvalues of a to zero.
func positivePart(a *mat.SymDense) *mat.SymDense {
	var eigen mat.EigenSym
	if !eigen.Factorize(a, true) {
		return nil
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	values := eigen.RawValues()
	vectors.Apply(func(_, j int, v float64) float64 { return v * math.Sqrt(max(values[j], 0)) }, &vectors)
	var positive mat.SymDense
	positive.SymOuterK(1, &vectors)
	return &positive
}

// anderson speeds up the iteration x <- x + residual(x) by mixing its last few
// steps in the proportions that would cancel the residual.
type anderson struct{ images, residuals [][]float64 }

func (m *anderson) next(x, residual []float64) []float64 {
	n := len(x)
	image := floats.AddTo(make([]float64, n), x, residual)
	depth := min(len(m.images), 6, n-1)
	if depth > 0 && floats.Norm(residual, 2) > floats.Norm(m.residuals[len(m.residuals)-1], 2) {
		depth = 0 // the last mix overshot; plain steps always converge
	}
	m.images = append(m.images[len(m.images)-depth:], image)
	m.residuals = append(m.residuals[len(m.residuals)-depth:], residual)
	if depth == 0 {
		return image
	}
	changes := mat.NewDense(n, depth, nil)
	changes.Apply(func(i, past int, _ float64) float64 { return residual[i] - m.residuals[past][i] }, changes)
	var shares mat.VecDense
	if shares.SolveVec(changes, mat.NewVecDense(n, residual)) != nil {
		return image
	}
	mixed := make([]float64, n)
	floats.ScaleTo(mixed, 1-mat.Sum(&shares), image)
	for past := range depth {
		floats.AddScaled(mixed, shares.AtVec(past), m.images[past])
	}
	return mixed
}
