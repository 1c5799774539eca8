package dg

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"kappa/model"
	"kappa/model/internal/binned"
)

// AllActive returns the probability that up to four units are active in one bin. A repeated unit counts once.
func (m *Model) AllActive(units ...int) float64 {
	units = append(make([]int, 0, 4), units...)
	slices.Sort(units)
	units = slices.Compact(units)
	h := func(a int) float64 { return m.Mean[units[a]] }
	r := func(a, b int) float64 { return m.Latent.At(units[a], units[b]) }
	switch len(units) {
	case 0:
		return 1
	case 1:
		return phi(h(0))
	case 2:
		return phi2(h(0), h(1), r(0, 1))
	case 3:
		return phi3([3]float64{h(0), h(1), h(2)}, [3]float64{r(1, 2), r(0, 2), r(0, 1)})
	case 4:
		return phi4([4]float64{h(0), h(1), h(2), h(3)}, r)
	}
	panic("dg: at most four units")
}

// CentralMoment is that of two to four units (Baravalle & Montani 2020, Eqs 5 and 7, which call it skewness and
// kurtosis).
func (m *Model) CentralMoment(units ...int) (sum float64) {
	for subset := range 1 << len(units) {
		var inside []int
		term := 1.0
		for u, unit := range units {
			if subset>>u&1 == 1 {
				inside = append(inside, unit)
			} else {
				term *= -phi(m.Mean[unit])
			}
		}
		sum += term * m.AllActive(inside...)
	}
	return sum
}

// FourthCumulant is the central moment less the products of covariances.
func (m *Model) FourthCumulant(i, j, k, l int) float64 {
	s := m.CentralMoment
	return s(i, j, k, l) - s(i, j)*s(k, l) - s(i, k)*s(j, l) - s(i, l)*s(j, k)
}

// Sampler returns a simulator of independent bins of the given width. It fails unless Latent is positive definite.
func (m *Model) Sampler(bin float64) (model.Simulator, error) {
	var cholesky mat.Cholesky
	if !cholesky.Factorize(m.Latent) {
		return nil, errors.New("the latent correlations are not positive definite")
	}
	var lower mat.TriDense
	cholesky.LTo(&lower)
	rows := mat.DenseCopyOf(&lower)
	return binned.Sampler{Bin: bin, Draw: func(active []int, random *rand.Rand) []int {
		noise := make([]float64, len(m.Mean))
		for i, h := range m.Mean {
			noise[i] = random.NormFloat64()
			if h+floats.Dot(rows.RawRowView(i)[:i+1], noise[:i+1]) > 0 {
				active = append(active, i)
			}
		}
		return active
	}}, nil
}

// phi4 is like phi3, with r giving the correlations.
func phi4(h [4]float64, r func(a, b int) float64) float64 {
	p := phi(h[0]) * phi(h[1]) * phi(h[2]) * phi(h[3])
	// Each pair comes first once, and the two other variables follow it.
	orders := [6][4]int{{0, 1, 2, 3}, {0, 2, 1, 3}, {0, 3, 1, 2}, {1, 2, 0, 3}, {1, 3, 0, 2}, {2, 3, 0, 1}}
	for _, order := range orders {
		i, j := order[0], order[1]
		p += r(i, j) * rule96.integrate(0, 1, func(u float64) float64 {
			t := 1 - u*u
			rij := t * r(i, j)
			var slopeI, slopeJ, sd, z [2]float64
			for s, k := range order[2:] {
				slopeI[s] = t * (r(k, i) - rij*r(k, j)) / (1 - rij*rij)
				slopeJ[s] = t * (r(k, j) - rij*r(k, i)) / (1 - rij*rij)
				sd[s] = math.Sqrt(max(1-t*(slopeI[s]*r(k, i)+slopeJ[s]*r(k, j)), 1e-150))
				z[s] = (h[k] - slopeI[s]*h[i] - slopeJ[s]*h[j]) / sd[s]
			}
			inner := t * (r(order[2], order[3]) - slopeI[0]*r(order[3], i) - slopeJ[0]*r(order[3], j)) / (sd[0] * sd[1])
			return 2 * u * density2(h[i], h[j], rij) * phi2(z[0], z[1], max(-1, min(inner, 1)))
		})
	}
	return max(p, 0)
}

// logPhi keeps its relative accuracy in both tails.
func logPhi(z float64) float64 {
	switch {
	case z > 0:
		return math.Log1p(-phi(-z))
	case z < -30:
		x := 1 / (z * z)
		return -z*z/2 - math.Log(-z*math.Sqrt(2*math.Pi)) + math.Log1p(x*(-1+x*(3+x*(-15+105*x))))
	}
	return math.Log(phi(z))
}
