package cumulant

import (
	"math"
	"math/big"
)

// K1 returns the mean count of unit i, or NaN without bins.
func (s *Sums) K1(i int) float64 { return float64(s.Spikes(i)) / float64(s.bins) }

// K2 returns the unbiased covariance of two units, or NaN with fewer than 2 bins:
//
//	(n S_ij - S_i S_j) / (n (n-1))
func (s *Sums) K2(i, j int) float64 {
	return covariance(s.bins, s.PairSum(i, j), s.Spikes(i), s.Spikes(j))
}

func covariance(n, sxy, sx, sy int64) float64 {
	if n < 2 {
		return math.NaN()
	}
	return product(n, sxy).minus(product(sx, sy)).float() / (float64(n) * float64(n-1))
}

// Correlation returns Pearson's coefficient, or NaN if either count never varies.
func (s *Sums) Correlation(i, j int) float64 {
	r := s.K2(i, j) / math.Sqrt(s.K2(i, i)*s.K2(j, j))
	return max(-1, min(r, 1))
}

// K3 returns the unbiased third joint cumulant, or NaN with fewer than 3 bins.
// Units may repeat. It panics if third order is not kept for one of them.
//
//	(n^2 S_ijk - n (S_ij S_k + S_ik S_j + S_jk S_i) + 2 S_i S_j S_k) / (n (n-1) (n-2))
func (s *Sums) K3(i, j, k int) float64 {
	n := s.bins
	if n < 3 {
		return math.NaN()
	}
	si, sj, sk := s.Spikes(i), s.Spikes(j), s.Spikes(k)
	sij, sik, sjk := s.PairSum(i, j), s.PairSum(i, k), s.PairSum(j, k)
	sijk, fits := s.TripletSum(i, j, k)
	denominator := float64(n) * float64(n-1) * float64(n-2)

	// No factor exceeds these, so below the limit each term fits in 123 bits.
	single := float64(max(n, si, sj, sk))
	if fits && single*single*max(single, float64(max(sijk, sij, sik, sjk))) < 0x1p123 {
		mixed := product(sij, sk).plus(product(sik, sj)).plus(product(sjk, si))
		return product(sijk, n).minus(mixed).times(n).plus(product(si, sj).times(sk).times(2)).float() / denominator
	}
	minusN := big.NewInt(-n)
	return bigFloat(bigSum(
		term(s.wideTripletSum(cellOf(i, j, k)), n, n),
		term(minusN, sij, sk), term(minusN, sik, sj), term(minusN, sjk, si),
		term(big.NewInt(2), si, sj, sk))) / denominator
}

// K2Error returns the standard error of K2(i, j) for independent bins. For two
// units it takes the counts to be compound Poisson, with c = max(K2(i,j), 0):
//
//	Var = c/n + (v_i v_j + c^2)/(n-1)
//
// That is too small for strongly coupled units that burst. For one unit it is
// the jackknife error. It is NaN with too few bins.
func (s *Sums) K2Error(i, j int) float64 {
	if i == j {
		return s.Unit(i).KError(2)
	}
	c := max(s.K2(i, j), 0)
	return math.Sqrt(pairVariance(float64(s.bins), s.K2(i, i)*s.K2(j, j), c))
}

// K3Error returns the standard error of K3(i, j, k), on the terms of K2Error.
// It is NaN when exactly two units are the same, since that error depends on
// sixth-order sums which are not kept.
func (s *Sums) K3Error(i, j, k int) float64 {
	switch {
	case i == j && j == k:
		return s.Unit(i).KError(3)
	case i == j || j == k || i == k:
		return math.NaN()
	}
	return math.Sqrt(secondOrderOf(s.K2, i, j, k).tripletVariance(float64(s.bins), max(s.K3(i, j, k), 0), 1))
}

func pairVariance(n, varianceProduct, c float64) float64 {
	return c/n + (varianceProduct+c*c)/(n-1)
}

// secondOrder holds the variances of three units, and opposite each the
// covariance of the other two.
type secondOrder struct{ variance, opposite [3]float64 }

// secondOrderOf drops negative covariances, which a compound Poisson law lacks.
func secondOrderOf(k2 func(i, j int) float64, i, j, k int) secondOrder {
	return secondOrder{
		variance: [3]float64{k2(i, i), k2(j, j), k2(k, k)},
		opposite: [3]float64{max(k2(j, k), 0), max(k2(i, k), 0), max(k2(i, j), 0)},
	}
}

// tripletVariance is Var(k_ijk) over n bins of compound Poisson counts with
// third cumulant t. The gain is E[g^3] of a rate factor g shared by the units.
func (o secondOrder) tripletVariance(n, t, gain float64) float64 {
	v := o.variance
	a, b, c := o.opposite[0], o.opposite[1], o.opposite[2]
	twoFactors := v[0]*a + v[1]*b + v[2]*c + 2*(a*b+a*c+b*c) + 2*t*(a+b+c) + 3*t*t
	threeFactors := gain*v[0]*v[1]*v[2] + v[0]*a*a + v[1]*b*b + v[2]*c*c + 2*a*b*c
	return t/n + twoFactors/(n-1) + n*threeFactors/((n-1)*(n-2))
}
