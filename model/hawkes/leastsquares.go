package hawkes

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"kappa/cumulant"
	"kappa/model"
)

// kernel is a time constant and a delay, in seconds.
type kernel struct{ tau, delay float64 }

// laggedCovariance returns C[lag]_ij = cov(x_i[t+lag], x_j[t]) among the units.
func laggedCovariance(lags *cumulant.Lags, units []model.Unit, lag int) *mat.Dense {
	covariance := lags.Covariance(lag)
	c := mat.NewDense(len(units), len(units), nil)
	for a, later := range units {
		for b, earlier := range units {
			c.Set(a, b, covariance(later.Index, earlier.Index))
		}
	}
	return c
}

// regression is the least-squares fit of each unit's count to the filtered past
// of all units.
type regression struct {
	// weights is G = b A^-1, where A is the covariance of the filtered trains and
	// b their covariance with the counts.
	weights, cross *mat.Dense
	inverse        *mat.SymDense
	// ridge is the share that was added to the diagonal of a singular A.
	ridge float64
}

// regress solves the normal equations, or returns nil if they have no solution:
//
//	A = R[0] C[0] + sum_{l>0} R[l] (C[l] + C[l]'),   b = sum_l W[l] C[l]
//
// W is the kernel on the lag grid, scaled to sum to 1, and R its
// autocorrelation. W[0] is 0, since order is unknown within one lag bin.
func regress(covariance func(lag int) *mat.Dense, maxLag int, k kernel) *regression {
	w := make([]float64, maxLag+1)
	for lag := 1; lag <= maxLag; lag++ {
		w[lag] = kernelWeight(k.tau, k.delay, LagBin.Seconds(), lag)
	}
	floats.Scale(1/floats.Sum(w), w)

	c := covariance(0)
	n, _ := c.Dims()
	half, r := mat.NewDense(n, n, nil), &regression{weights: new(mat.Dense), cross: mat.NewDense(n, n, nil), inverse: new(mat.SymDense)}
	half.Scale(floats.Dot(w, w)/2, c)
	for lag := 1; lag <= maxLag; lag++ {
		c = covariance(lag)
		floats.AddScaled(values(half), floats.Dot(w[lag:], w[:len(w)-lag]), values(c))
		floats.AddScaled(values(r.cross), w[lag], values(c))
	}
	a := mat.NewSymDense(n, nil)
	for _, r.ridge = range []float64{0, 1e-3} {
		for i := range n {
			for j := range i {
				a.SetSym(j, i, half.At(i, j)+half.At(j, i))
			}
			a.SetSym(i, i, 2*half.At(i, i)*(1+r.ridge))
		}
		var cholesky mat.Cholesky
		if cholesky.Factorize(a) && cholesky.Cond() < 1e10 && cholesky.InverseTo(r.inverse) == nil {
			r.weights.Mul(r.cross, r.inverse)
			return r
		}
	}
	return nil
}

// explained scores a kernel by the share of the counts' variance that links
// between units explain. Self-weights are left out, or refractoriness and
// bursts would choose the kernel; a lone unit has nothing else.
func (r *regression) explained(mean []float64) float64 {
	var score float64
	for i := range mean {
		for j := range mean {
			if i != j || len(mean) == 1 {
				score += r.weights.At(i, j) * r.cross.At(i, j) / mean[i]
			}
		}
	}
	return score
}
