package dg

import (
	"context"
	"math"
	"slices"

	"kappa/model"

	"gonum.org/v1/gonum/mat"
)

const (
	// repairTolerance is the largest disagreement, in correlation, of the two halves of a finished repair.
	repairTolerance = 1e-4
	// Each step is cubic in the units, so repairWork allows fewer steps for more of them.
	// Four steps came within 5% of the least squared change, on retinal waves and on 400 independent units.
	minRepairSteps, maxRepairSteps, repairWork = 4, 300, 1e8
	// relaxation is within the range that Boyd et al. (2011, section 3.4.3) advise.
	relaxation = 1.6
)

// weightedCorrelation returns the correlation matrix nearest to a, with each element's change measured in its standard
// error. It is nil if an eigendecomposition fails or ctx ends. It is valid even if the steps run out.
//
// The alternating direction method of multipliers (Boyd et al. 2011, doi:10.1561/2200000016) takes turns at fitting
// the elements one by one, and at removing the negative eigenvalues.
func weightedCorrelation(ctx context.Context, a, errors *mat.SymDense) (*mat.SymDense, model.Stop) {
	n := a.SymmetricDim()
	// Scaling rows and columns keeps a matrix valid. It brings all weights near 1, where the method is quickest.
	scales := unitScales(errors)
	valid := mat.NewSymDense(n, nil)
	excess := mat.NewSymDense(n, nil)
	for i := range n {
		for j := i; j < n; j++ {
			valid.SetSym(i, j, a.At(i, j)*scales[i]*scales[j])
		}
	}
	steps := int(min(max(repairWork/math.Pow(float64(n), 3), minRepairSteps), maxRepairSteps))
	for step := range steps {
		var disagreement float64
		for i := range n {
			for j := i; j < n; j++ {
				scale := scales[i] * scales[j]
				fitted := scale
				if i != j {
					weight := math.Pow(errors.At(i, j)*scale, -2)
					fitted = (weight*a.At(i, j)*scale + valid.At(i, j) - excess.At(i, j)) / (weight + 1)
				}
				gap := fitted - valid.At(i, j)
				disagreement = max(disagreement, math.Abs(gap)/scale)
				valid.SetSym(i, j, valid.At(i, j)+relaxation*gap+excess.At(i, j))
			}
		}
		if ctx.Err() != nil || !moveNegativePart(valid, excess) {
			return nil, model.Stalled
		}
		if step > 0 && disagreement < repairTolerance {
			return withUnitDiagonal(valid), model.Solved
		}
	}
	return withUnitDiagonal(valid), model.StepLimit
}

// unitScales returns s such that the inverse errors are about s[i] * s[j].
func unitScales(errors *mat.SymDense) []float64 {
	n := errors.SymmetricDim()
	scales := make([]float64, n)
	var mean float64
	for i := range n {
		for j := range n {
			if i != j {
				scales[i] += 1 / errors.At(i, j) / float64(n-1)
			}
		}
		mean += scales[i] / float64(n)
	}
	for i := range scales {
		scales[i] /= math.Sqrt(mean)
	}
	return scales
}

// moveNegativePart takes the part with negative eigenvalues out of m, and sets negative to it.
func moveNegativePart(m, negative *mat.SymDense) bool {
	var eigen mat.EigenSym
	if !eigen.Factorize(m, true) {
		return false
	}
	values := eigen.RawValues()
	count, _ := slices.BinarySearch(values, 0)
	negative.Zero()
	if count == 0 {
		return true
	}
	var vectors, root mat.Dense
	eigen.VectorsTo(&vectors)
	negatives := vectors.Slice(0, len(values), 0, count)
	root.Apply(func(_, k int, v float64) float64 { return v * math.Sqrt(-values[k]) }, negatives)
	negative.SymOuterK(1, &root)
	m.AddSym(m, negative)
	negative.ScaleSym(-1, negative)
	return true
}

func withUnitDiagonal(m *mat.SymDense) *mat.SymDense {
	n := m.SymmetricDim()
	scaled := mat.NewSymDense(n, nil)
	for i := range n {
		scaled.SetSym(i, i, 1)
		for j := range i {
			scaled.SetSym(j, i, m.At(i, j)/math.Sqrt(m.At(i, i)*m.At(j, j)))
		}
	}
	return scaled
}
