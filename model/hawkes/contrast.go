package hawkes

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"kappa/internal/parallel"
)

// The shapes that are fitted to a pair's correlogram. Shared input makes all but the two bumps.
const (
	constantShape = iota
	humpAfter
	humpBefore
	peakAtZero
	bumpBefore
	bumpAfter
	shapeCount
)

// contrasts returns the z-score of the kernel's bump in each pair's correlogram, fitted by
// weighted least squares beside a constant, a broad hump on either side, a narrow peak at
// lag 0 and the bump of the opposite link. Each passes through `convert`, with the most that one
// coincidence adds to it.
func (m *moments) contrasts(k kernel, convert func(z, jump float64) float64) *mat.Dense {
	reach, n := m.reach, len(m.units)
	basis := contrastBasis(k, reach)
	z := mat.NewDense(n, n, nil)
	parallel.For(n, func(i int) {
		fit := newContrastFit(basis)
		for j := range i {
			for lag := range reach + 1 {
				fit.counts[reach+lag] = float64(m.lags.Count(m.units[i].Index, m.units[j].Index, lag))
				fit.counts[reach-lag] = float64(m.lags.Count(m.units[j].Index, m.units[i].Index, lag))
			}
			z.Set(i, j, convert(fit.score(bumpAfter)))
			z.Set(j, i, convert(fit.score(bumpBefore)))
		}
	})
	return z
}

// contrastBasis returns each shape at the lags from -reach to reach.
func contrastBasis(k kernel, reach int) (basis [shapeCount][]float64) {
	const narrowestHump = 5 // in lags
	w := k.onGrid(reach)
	broad := max(narrowestHump, 2*(k.tau+k.delay)/LagBin.Seconds())
	gauss := func(x float64) float64 {
		const negligible = 10 // further out, products of the tails would be subnormal and slow
		if math.Abs(x) > negligible {
			return 0
		}
		return math.Exp(-x * x / 2)
	}
	for lag := -reach; lag <= reach; lag++ {
		row := [shapeCount]float64{
			constantShape: 1,
			humpAfter:     gauss(float64(lag)/broad - 1),
			humpBefore:    gauss(float64(lag)/broad + 1),
			peakAtZero:    gauss(float64(lag)),
			bumpBefore:    w[max(-lag, 0)],
			bumpAfter:     w[max(lag, 0)],
		}
		for shape, value := range row {
			basis[shape] = append(basis[shape], value)
		}
	}
	return basis
}

// contrastFit holds one correlogram, and room to work on it.
type contrastFit struct {
	basis                      [shapeCount][]float64
	mass                       [shapeCount]float64
	counts, expected, weighted []float64
}

func newContrastFit(basis [shapeCount][]float64) *contrastFit {
	lags := len(basis[0])
	f := &contrastFit{
		basis:    basis,
		counts:   make([]float64, lags),
		expected: make([]float64, lags),
		weighted: make([]float64, lags),
	}
	for shape := range basis {
		f.mass[shape] = floats.Sum(basis[shape])
	}
	return f
}

// expectWithout fits all shapes but one by expectation-maximisation, which keeps their amounts from turning negative.
func (f *contrastFit) expectWithout(tested int) {
	const rounds = 8
	var amounts [shapeCount]float64
	total := floats.Sum(f.counts)
	for shape, mass := range f.mass {
		if shape != tested && mass > 0 {
			amounts[shape] = total / (shapeCount - 1) / mass
		}
	}
	for round := 0; ; round++ {
		clear(f.expected)
		for shape, amount := range amounts {
			if amount > 0 {
				floats.AddScaled(f.expected, amount, f.basis[shape])
			}
		}
		if round == rounds || total == 0 {
			return
		}
		floats.DivTo(f.weighted, f.counts, f.expected)
		for shape, amount := range amounts {
			if amount > 0 {
				amounts[shape] *= floats.Dot(f.weighted, f.basis[shape]) / f.mass[shape]
			}
		}
	}
}

// score takes the Poisson variances of the counts from the fit of the other shapes.
func (f *contrastFit) score(tested int) (z, jump float64) {
	const leastVariance = 0.05 // so that a lag at which nothing is expected has a finite weight
	f.expectWithout(tested)
	floats.AddConst(leastVariance, f.expected)
	gram := mat.NewSymDense(shapeCount, nil)
	for shape := range shapeCount {
		floats.DivTo(f.weighted, f.basis[shape], f.expected)
		for other := shape; other < shapeCount; other++ {
			gram.SetSym(shape, other, floats.Dot(f.weighted, f.basis[other]))
		}
	}
	var cholesky mat.Cholesky
	var inverse mat.SymDense
	if !cholesky.Factorize(gram) || cholesky.InverseTo(&inverse) != nil {
		return 0, 0
	}
	// weighted becomes what one coincidence at each lag adds to the z-score.
	clear(f.weighted)
	for shape := range shapeCount {
		floats.AddScaled(f.weighted, inverse.At(tested, shape)/math.Sqrt(inverse.At(tested, tested)), f.basis[shape])
	}
	floats.Div(f.weighted, f.expected)
	return floats.Dot(f.weighted, f.counts), floats.Max(f.weighted)
}

// standingOut scores a kernel by the contrasts that are more than three standard deviations beyond chance.
func (m *moments) standingOut(k kernel) (score float64) {
	// A normal score would favour broad kernels, to which one coincidence adds less.
	plain := func(z, _ float64) float64 { return z }
	for _, z := range offDiagonal(standardised(m.contrasts(k, plain))) {
		score += max(z*z-3*3, 0)
	}
	return score
}
