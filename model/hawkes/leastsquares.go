package hawkes

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Equations whose condition number exceeds maxCondition get a ridge, as a share of their diagonal.
const maxCondition, ridgeShare = 1e10, 1e-3

// kernel is a time constant and a delay, in seconds.
type kernel struct{ tau, delay float64 }

// onGrid returns the kernel's weight at each lag. That of lag 0 is left out, since order is unknown within one bin.
func (k kernel) onGrid(maxLag int) []float64 {
	w := make([]float64, maxLag+1)
	for lag := 1; lag <= maxLag; lag++ {
		w[lag] = kernelWeight(k.tau, k.delay, LagBin.Seconds(), lag)
	}
	return w
}

// regression is the least-squares fit of each unit's count to the filtered past of all units.
type regression struct {
	*moments
	kernel
	// weights is G = b A^-1, where A is the covariance of the filtered trains and
	// b their covariance with the counts.
	weights, cross *mat.Dense
	gram, inverse  *mat.SymDense
	// ridge is the share that was added to the diagonal of a singular A.
	ridge float64
}

// regress returns nil if the normal equations have no solution.
func (m *moments) regress(k kernel) *regression {
	v := m.regressor(k)
	sums := m.filtered(newFilterPair(m.now(), v), newFilterPair(v, v))
	return m.solve(k, sums[0], sums[1])
}

// regressAgain fits another kernel to the counts less what the lost part of this fit's kernel adds to them.
func (r *regression) regressAgain(k kernel) *regression {
	v := r.regressor(k)
	sums := r.filtered(newFilterPair(r.now(), v), newFilterPair(v, v), newFilterPair(r.lost(), v))
	var added mat.Dense
	added.Mul(r.weights, sums[2])
	sums[0].Sub(sums[0], &added)
	return r.solve(k, sums[0], sums[1])
}

func (m *moments) solve(k kernel, cross, gram *mat.Dense) *regression {
	r := &regression{
		moments: m,
		kernel:  k,
		weights: new(mat.Dense),
		cross:   cross,
		gram:    mat.NewSymDense(len(m.units), values(gram)),
		inverse: new(mat.SymDense),
	}
	for _, ridge := range []float64{0, ridgeShare} {
		r.ridge = ridge
		for i := range m.units {
			r.gram.SetSym(i, i, r.gram.At(i, i)*(1+ridge))
		}
		var cholesky mat.Cholesky
		if cholesky.Factorize(r.gram) && cholesky.Cond() < maxCondition && cholesky.InverseTo(r.inverse) == nil {
			r.weights.Mul(r.cross, r.inverse)
			return r
		}
	}
	return nil
}

// lost is the part of the kernel that its regressor lacks.
func (r *regression) lost() []float64 {
	w := r.onGrid(r.reach)
	return floats.SubTo(w, w, r.regressor(r.kernel))
}

// restoreKernel allows for the part of the kernel that the regressor lacks under drift. The regressor then serves as
// an instrumental variable: G = b (A + D)^-1, with D the covariance of the lost part with it. That is right for a
// Hawkes network under any slow input. It also sets b = G A, so that later steps may solve as before.
func (r *regression) restoreKernel() {
	if !r.drifting {
		return
	}
	whole := r.filtered(newFilterPair(r.lost(), r.regressor(r.kernel)))[0]
	whole.Add(whole, r.gram)
	var transposed mat.Dense
	if transposed.Solve(whole.T(), r.cross.T()) != nil {
		return
	}
	r.weights.Copy(transposed.T())
	r.cross.Mul(r.weights, r.gram)
}

// standardError is that of Poisson spiking at the target's mean rate.
func (r *regression) standardError(target, source int) float64 {
	return math.Sqrt(r.mean[target] * r.inverse.At(source, source) / r.bins)
}

// zScores returns each weight over its error.
func (r *regression) zScores() *mat.Dense {
	var z mat.Dense
	z.Apply(func(i, j int, w float64) float64 { return w / r.standardError(i, j) }, r.weights)
	return &z
}

// explained scores a kernel by the chi-square that each unit's sources explain without its own past. That is left
// out, or refractoriness and bursts would choose the kernel; a lone unit has nothing else. Equations without a
// solution score lowest.
func (r *regression) explained() float64 {
	if r == nil {
		return math.Inf(-1)
	}
	var score float64
	for i, mean := range r.mean {
		explained := floats.Dot(r.weights.RawRowView(i), r.cross.RawRowView(i))
		if len(r.mean) > 1 {
			own := r.weights.At(i, i)
			explained -= own * own / r.inverse.At(i, i)
		}
		score += explained / mean
	}
	return score * r.bins
}
