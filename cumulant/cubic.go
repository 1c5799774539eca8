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
// shared rate changes raise the bound just as synchrony does.
func CuBIC(population *Histogram, alpha float64, maxOrder int) (order int, ok bool) {
	k1, k2, k3 := population.K(1), population.K(2), population.K(3)
	if math.IsNaN(k3) || k1 == 0 {
		return 0, false
	}
	if k2 <= k1 {
		return 1, true
	}
	n := float64(population.Bins())
	critical := -distuv.UnitNormal.Quantile(alpha)
	for order = 1; order < maxOrder; order++ {
		size := float64(order)
		// The largest variance with this mean has events of this size only.
		most2, most4 := k1*size, k1*size*size*size
		z2 := (k2 - most2) / math.Sqrt(most4/n+2*most2*most2/(n-1))
		if z2 <= critical && cubicZ(n, k1, k2, k3, size) <= critical {
			break
		}
	}
	return order, true
}

// cubicZ sets k3 against the largest third cumulant that events up to the given
// size allow, which takes events of size 1 and of that size only.
func cubicZ(n, k1, k2, k3, size float64) float64 {
	bound := func(order float64) float64 {
		if size == 1 {
			return k2
		}
		return k1 + (k2-k1)*(math.Pow(size, order-1)-1)/(size-1)
	}
	variance := bound(6)/n + 9*(k2*bound(4)+bound(3)*bound(3))/(n-1) + 6*n*k2*k2*k2/((n-1)*(n-2))
	return (k3 - bound(3)) / math.Sqrt(variance)
}
