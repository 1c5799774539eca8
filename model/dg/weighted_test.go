package dg

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"kappa/internal/testkit"
	"kappa/model"
)

func TestEqualErrorsGiveTheNearestCorrelation(t *testing.T) {
	for _, c := range testkit.NotEmpty(t, testkit.Reference[reference](t, "dg").Nearest.Cases) {
		errors := fromUpper(slices.Repeat([]float64{0.05}, len(c.Upper)))
		got, stop := weightedCorrelation(t.Context(), fromUpper(c.Upper), errors)
		if stop != model.Solved || !mat.EqualApprox(got, fromUpper(c.Nearest), 1e-3) {
			t.Errorf("nearest to %v is %v, want %v", c.Upper, got, c.Nearest)
		}
	}
}

func TestASparseUnitDoesNotMoveAWellMeasuredPair(t *testing.T) {
	// The third unit seems to follow the first and to avoid the second, though those two go together.
	pairwise := fromUpper([]float64{0.8, 0.7, -0.7})
	got, _ := weightedCorrelation(t.Context(), pairwise, fromUpper([]float64{0.005, 0.3, 0.3}))
	tolerance := testkit.Tolerance{Abs: 2e-3}
	tolerance.Check(t, "well-measured pair", got.At(0, 1), 0.8)
	// With the correlations 0.8, x and -x, the determinant vanishes at x^2 = 0.1.
	tolerance.Check(t, "first sparse pair", got.At(0, 2), math.Sqrt(0.1))
	tolerance.Check(t, "second sparse pair", got.At(1, 2), -math.Sqrt(0.1))
}

func TestARepairThatRunsOutOfStepsSaysSoAndIsValid(t *testing.T) {
	const units = 300
	random := rand.New(rand.NewPCG(1, 1))
	pairwise, errors := mat.NewSymDense(units, nil), mat.NewSymDense(units, nil)
	for i := range units {
		pairwise.SetSym(i, i, 1)
		for j := range i {
			errors.SetSym(i, j, 0.01+0.2*random.Float64())
			pairwise.SetSym(i, j, errors.At(i, j)*random.NormFloat64())
		}
	}
	got, stop := weightedCorrelation(t.Context(), pairwise, errors)
	var eigen mat.EigenSym
	if stop != model.StepLimit || !eigen.Factorize(got, false) || eigen.RawValues()[0] < -1e-9 {
		t.Errorf("it ends with %v, at a least eigenvalue of %v", stop, eigen.RawValues()[0])
	}
}
