package cumulant

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// CuBIC returns a lower bound on the order of correlation in a population
// count, by the tests of Staude, Rotter & Grün (2010),
// doi:10.1007/s10827-009-0195-x: the least size of synchronous events that
// explains both the second and the third cumulant at level alpha. The search
// stops at maxOrder. ok is false without spikes or with fewer than 3 bins.
//
// The count is taken to be a stationary compound Poisson process, so bursts and
// shared rate changes raise the bound just as synchrony does; see [LocalCuBIC].
func CuBIC(population *Histogram, alpha float64, maxOrder int) (order int, ok bool) {
	return cubicTestOf(population).leastOrder(alpha, maxOrder)
}

func cubicTestOf(h *Histogram) cubicTest {
	return cubicTest{k1: h.K(1), k2: h.K(2), k3: h.K(3), bins: float64(h.Bins()), blocks: 1, gain2: 1, gain3: 1}
}

// LocalCuBIC is [CuBIC] guarded against shared rate changes. It tests the
// drift-corrected cumulants, with the variance that a changing rate gives them.
// ok is false without spikes or without a whole window.
func LocalCuBIC(local *LocalSums, alpha float64, maxOrder int) (order int, ok bool) {
	test := cubicTest{
		k1: local.PopulationK(1), k2: local.PopulationK(2), k3: local.PopulationK(3), drift: local.driftInside(),
		bins: float64(local.window), blocks: float64(local.windows), gain2: local.gain(2), gain3: local.gain(3),
	}
	return test.leastOrder(alpha, maxOrder)
}

// cubicTest holds cumulants that are means over `blocks` stretches of `bins` bins.
type cubicTest struct {
	k1, k2, k3   float64
	bins, blocks float64
	// gain2 and gain3 are the moments of a shared rate factor, and drift is the
	// variance that it adds inside a stretch.
	gain2, gain3, drift float64
}

func (c cubicTest) leastOrder(alpha float64, maxOrder int) (order int, ok bool) {
	if math.IsNaN(c.k3) || c.k1 == 0 {
		return 0, false
	}
	critical := -distuv.UnitNormal.Quantile(alpha)
	// A symmetric drift adds to k2 and k3 exactly as pair events do, so it only bears on order 1.
	steady := c
	steady.k2, steady.k3 = c.k2-c.drift, c.k3-3*c.drift
	widening := 1.0
	if c.drift > 0 { // its own noise adds half the variance of k2, times the square of its scale
		widening = math.Hypot(1, (c.bins+1)/(c.bins-2)/math.Sqrt2)
	}
	if c.k2 <= c.k1 || max(steady.secondZ(1)/widening, steady.thirdZ(1)) <= critical {
		return 1, true
	}
	for order = 2; order < maxOrder; order++ {
		if max(c.secondZ(float64(order)), c.thirdZ(float64(order))) <= critical {
			break
		}
	}
	return max(min(order, maxOrder), 1), true
}

// secondZ sets k2 against the largest variance with this mean, which has events of the given size only.
func (c cubicTest) secondZ(size float64) float64 {
	most2, most4 := c.k1*size, c.k1*size*size*size
	return (c.k2 - most2) / math.Sqrt((most4/c.bins+2*c.gain2*most2*most2/(c.bins-1))/c.blocks)
}

// thirdZ sets k3 against the largest third cumulant that events up to the given
// size allow, which takes events of size 1 and of that size only.
func (c cubicTest) thirdZ(size float64) float64 {
	bound := func(order float64) float64 {
		if size == 1 {
			return c.k2
		}
		return c.k1 + (c.k2-c.k1)*(math.Pow(size, order-1)-1)/(size-1)
	}
	n, k2 := c.bins, c.k2
	variance := bound(6)/n + 9*c.gain2*(k2*bound(4)+bound(3)*bound(3))/(n-1) + 6*c.gain3*n*k2*k2*k2/((n-1)*(n-2))
	return (c.k3 - bound(3)) / math.Sqrt(variance/c.blocks)
}
