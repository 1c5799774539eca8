package cumulant

import "math"

// Errors gives standard errors of joint k-statistics, for independent bins of
// compound Poisson counts with the measured cumulants. A shared event may give a
// unit a burst of spikes. Without bursts the errors are those of [Sums.K2Error]
// and [Sums.K3Error].
type Errors struct {
	estimates
	plain *Sums
	// units is nil for drift-corrected estimates.
	units []unitCumulants
}

type unitCumulants struct{ k3, k4 float64 }

// NewErrors returns the errors of the drift-corrected estimates in local, or of
// the plain ones if local is nil. Both must hold the same bins.
func NewErrors(plain *Sums, local *LocalSums) *Errors {
	e := &Errors{estimates: estimatesOf(plain, local), plain: plain}
	if local == nil {
		e.units = make([]unitCumulants, len(plain.units))
		for i := range e.units {
			sums := plain.Unit(i).powerSums()
			e.units[i] = unitCumulants{ratFloat(sums.k(3)), ratFloat(sums.k(4))}
		}
	}
	return e
}

// Pair returns the standard error of a covariance. It is NaN with too few bins,
// and for a drift-corrected variance.
func (e *Errors) Pair(i, j int) float64 {
	switch {
	case i == j && e.units == nil:
		return math.NaN()
	case i == j:
		return e.plain.K2Error(i, i)
	}
	c := max(e.k2(i, j), 0)
	bursts := c * (e.burst(i)*e.burst(j) - 1) / e.bins
	return math.Sqrt((pairVariance(e.bins, e.pairGain*e.k2(i, i)*e.k2(j, j), c) + bursts) / e.blocks)
}

// Triplet returns the standard error of a third cumulant. It is NaN with too few
// bins, and for a drift-corrected one in which a unit repeats.
func (e *Errors) Triplet(i, j, k int) float64 {
	switch {
	case i != j && j != k && i != k:
		return math.Sqrt(e.secondOrder(i, j, k).tripletVariance(e.bins, max(e.k3(i, j, k), 0), e.tripletGain) / e.blocks)
	case e.units == nil:
		return math.NaN()
	case i == j && j == k:
		return e.plain.K3Error(i, i, i)
	case i == j:
		return e.repeated(i, k)
	case i == k:
		return e.repeated(i, j)
	}
	return e.repeated(j, i)
}

// repeated is the error of k_iij. It is the variance behind tripletVariance with
// two of the three variables the same, so that unit i's own k3 and k4 enter.
func (e *Errors) repeated(i, j int) float64 {
	var own unitCumulants
	if i < len(e.units) {
		own = e.units[i]
	}
	n, vi, vj, c, f, g := e.bins, e.k2(i, i), e.k2(j, j), max(e.k2(i, j), 0), e.burst(i), e.burst(j)
	twoFactors := 4*vi*c*f*g + 8*c*c*f*f + vj*own.k4 + 4*own.k3*c*g + c*c*f*f
	threeFactors := 2*vi*vi*vj + 4*vi*c*c
	return math.Sqrt(c*f*f*f*g/n + twoFactors/(n-1) + n*threeFactors/((n-1)*(n-2)))
}

// estimates are the plain or the drift-corrected k-statistics, with what their variance depends on.
type estimates struct {
	k2 func(i, j int) float64
	k3 func(i, j, k int) float64
	// The estimates are means over `blocks` stretches of `bins` bins.
	bins, blocks          float64
	pairGain, tripletGain float64
	bursts                []float64
}

func estimatesOf(plain *Sums, local *LocalSums) estimates {
	e := estimates{k2: plain.K2, k3: plain.K3, bins: float64(plain.bins), blocks: 1, pairGain: 1, tripletGain: 1}
	if local != nil {
		e.k2, e.k3 = local.K2, local.K3
		e.bins, e.blocks = float64(local.window), float64(local.windows)
		e.pairGain, e.tripletGain = local.gain(2), local.gain(3)
	}
	population := plain.Population()
	mean, variance := population.K(1), population.K(2)
	for i := range plain.units {
		e.bursts = append(e.bursts, plain.sharedBurst(i, mean, variance))
	}
	return e
}

func (e *estimates) burst(i int) float64 {
	if i >= len(e.bursts) {
		return 1
	}
	return e.bursts[i]
}

func (e *estimates) secondOrder(i, j, k int) secondOrder {
	o := secondOrderOf(e.k2, i, j, k)
	o.extra = [3]float64{e.burst(i) - 1, e.burst(j) - 1, e.burst(k) - 1}
	return o
}

// sharedBurst estimates E[X^2]/E[X] for the number of spikes X that unit i fires
// in the events that it shares. With z the count of all other units, that is
// k(x,x,z)/k(x,z). It is 1 unless the excess over 1 stands clear of its noise,
// since bursts that a unit fires alone must not count.
func (s *Sums) sharedBurst(i int, populationMean, populationVariance float64) float64 {
	var withOthers int128
	for j := range s.units {
		if j != i {
			withOthers = withOthers.plus(product(s.PairSum(i, j), 1))
		}
	}
	n, mean, variance := float64(s.bins), s.K1(i), s.K2(i, i)
	othersMean := populationMean - mean
	shared := withOthers.float()/n - mean*othersMean
	othersVariance := populationVariance - variance - 2*shared

	// The excess k(x,x,z) - k(x,z) is the covariance of z with this function of x.
	centred := func(x float64) float64 { return x*(x-1) - 2*mean*x }
	var first, second float64
	for count, bins := range s.Unit(i).all {
		value := centred(float64(count))
		first, second = first+value*float64(bins)/n, second+value*value*float64(bins)/n
	}
	excess := s.bursts[i].float()/n - 2*mean*withOthers.float()/n - first*othersMean
	const clearly = 4
	noise := clearly * math.Sqrt(othersVariance/n)
	if !(shared > noise*math.Sqrt(variance) && excess > noise*math.Sqrt(second-first*first)) {
		return 1
	}
	return 1 + excess/shared
}
