package cumulant

import (
	"maps"
	"math"
	"math/big"
	"slices"
)

// maxOrder is the highest order of a univariate k-statistic.
const maxOrder = 6

// denseCounts is where a histogram turns from a slice into a map.
const denseCounts = 1024

// Histogram records how many bins held each count, which gives every power sum
// exactly. The zero value is empty and ready to use.
type Histogram struct {
	bins   int64
	dense  []int64
	sparse map[uint64]int64
}

// Add records that `bins` more bins held `count` spikes each.
func (h *Histogram) Add(count uint64, bins int64) {
	h.bins += bins
	if count >= denseCounts {
		if h.sparse == nil {
			h.sparse = map[uint64]int64{}
		}
		h.sparse[count] += bins
		return
	}
	for uint64(len(h.dense)) <= count {
		h.dense = append(h.dense, 0)
	}
	h.dense[count] += bins
}

// Bins returns the number of bins recorded.
func (h *Histogram) Bins() int64 { return h.bins }

// K returns the k-statistic of the given order, from 1 to 6, as the float
// nearest to its exact value. It is NaN with fewer bins than the order.
func (h *Histogram) K(order int) float64 { return ratFloat(h.powerSums().k(order)) }

// Factorial returns the unbiased factorial cumulant of the given order, from 1
// to 6. Above order 1 it vanishes for Poisson counts. It is NaN when K is.
func (h *Histogram) Factorial(order int) float64 { return ratFloat(h.powerSums().factorial(order)) }

// KError returns the leave-one-bin-out jackknife standard error of K(order),
// which assumes independent bins. It needs one bin more than K.
func (h *Histogram) KError(order int) float64 {
	return h.jackknife(func(p powerSums) *big.Rat { return p.k(order) })
}

// FactorialError is to Factorial what KError is to K.
func (h *Histogram) FactorialError(order int) float64 {
	return h.jackknife(func(p powerSums) *big.Rat { return p.factorial(order) })
}

// Holding returns the number of bins with that count.
func (h *Histogram) Holding(count uint64) int64 {
	if count < uint64(len(h.dense)) {
		return h.dense[count]
	}
	return h.sparse[count]
}

// all yields the counts that occurred in ascending order, with their bins.
func (h *Histogram) all(yield func(count uint64, bins int64) bool) {
	for count, bins := range h.dense {
		if bins > 0 && !yield(uint64(count), bins) {
			return
		}
	}
	if len(h.sparse) == 0 {
		return
	}
	for _, count := range slices.Sorted(maps.Keys(h.sparse)) {
		if !yield(count, h.sparse[count]) {
			return
		}
	}
}

func (h *Histogram) merge(other *Histogram) {
	for count, bins := range other.all {
		h.Add(count, bins)
	}
}

// padded returns a copy of h with empty bins added up to the given total.
func (h *Histogram) padded(bins int64) *Histogram {
	whole := &Histogram{}
	whole.merge(h)
	whole.Add(0, bins-h.bins)
	return whole
}

func (h *Histogram) jackknife(statistic func(powerSums) *big.Rat) float64 {
	sums := h.powerSums()
	whole := statistic(sums)
	if whole == nil {
		return math.NaN()
	}
	// A k-statistic is the mean of its leave-one-out values, so it is their centre.
	var squares float64
	for count, bins := range h.all {
		without := statistic(sums.plus(count, -1))
		if without == nil {
			return math.NaN()
		}
		shift := ratFloat(without.Sub(without, whole))
		squares += float64(bins) * shift * shift
	}
	return math.Sqrt(squares * float64(h.bins-1) / float64(h.bins))
}

// powerSums holds the sum over bins of count^r at index r.
type powerSums [maxOrder + 1]*big.Int

func (h *Histogram) powerSums() powerSums {
	var sums powerSums
	for r := range sums {
		sums[r] = new(big.Int)
	}
	for count, bins := range h.all {
		sums = sums.plus(count, bins)
	}
	return sums
}

func (p powerSums) plus(count uint64, bins int64) powerSums {
	x := new(big.Int).SetUint64(count)
	power := big.NewInt(bins)
	for r := range p {
		p[r] = bigSum(p[r], power)
		power.Mul(power, x)
	}
	return p
}

// central returns n^r times the central moment m_r, which is an integer:
//
//	sum_{j=1..r} C(r,j) S_j n^(j-1) (-S_1)^(r-j) + (-S_1)^r
func (p powerSums) central(r int64) *big.Int {
	power := func(x *big.Int, exponent int64) *big.Int { return new(big.Int).Exp(x, big.NewInt(exponent), nil) }
	negated := new(big.Int).Neg(p[1])
	total := power(negated, r)
	for j := int64(1); j <= r; j++ {
		total.Add(total, bigProduct(new(big.Int).Binomial(r, j), p[j], power(p[0], j-1), power(negated, r-j)))
	}
	return total
}

// k returns a k-statistic, or nil with too few bins. These are the formulas of
// Fisher (1930) in central moments, written in c_r = n^r m_r over
// n (n-1) ... (n-order+1).
func (p powerSums) k(order int) *big.Rat {
	n := p[0].Int64()
	if n < int64(order) {
		return nil
	}
	c := p.central
	var numerator *big.Int
	denominator := fallingFactorial(n, order)
	switch order {
	case 1:
		numerator = p[1]
	case 2, 3:
		numerator = c(int64(order))
	case 4:
		numerator = bigSum(term(c(4), n+1), term(bigProduct(c(2), c(2)), -3, n-1))
		denominator = term(denominator, n)
	case 5:
		numerator = bigSum(term(c(5), n+5), term(bigProduct(c(2), c(3)), -10, n-1))
		denominator = term(denominator, n)
	case 6:
		numerator = bigSum(
			bigProduct(term(c(6), n+1), bigSum(term(p[0], n+15), big.NewInt(-4))),
			term(bigProduct(c(2), c(4)), -15, n-1, n-1, n+4),
			bigProduct(term(c(3), -10, n-1), c(3), bigSum(term(p[0], n-1), big.NewInt(4))),
			term(bigProduct(c(2), c(2), c(2)), 30, n, n-1, n-2))
		denominator = term(denominator, n, n, n)
	default:
		panic("cumulant: order must be from 1 to 6")
	}
	return new(big.Rat).SetFrac(numerator, denominator)
}

// stirling holds the signed Stirling numbers of the first kind, which turn
// cumulants into factorial cumulants.
var stirling = [maxOrder + 1][]int64{
	1: {1},
	2: {-1, 1},
	3: {2, -3, 1},
	4: {-6, 11, -6, 1},
	5: {24, -50, 35, -10, 1},
	6: {-120, 274, -225, 85, -15, 1},
}

func (p powerSums) factorial(order int) *big.Rat {
	total := new(big.Rat)
	for r, coefficient := range stirling[order] {
		k := p.k(r + 1)
		if k == nil {
			return nil
		}
		total.Add(total, k.Mul(k, big.NewRat(coefficient, 1)))
	}
	return total
}
