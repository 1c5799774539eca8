package cumulant

// maxCircularLag is as far as the dependence between a window's bins is measured.
const maxCircularLag = 16

func (l *LocalSums) circularLags() int { return int(min(l.window/2, maxCircularLag)) }

// addCircular adds one window of one unit, which has the given entries and total.
func (l *LocalSums) addCircular(numerators []int64, own []entry, total int64) {
	for lag := range numerators {
		numerators[lag] -= total * total
	}
	for a, x := range own {
		for step := range min(len(own), len(numerators)) {
			y := own[(a+step)%len(own)]
			lag := y.bin - x.bin
			if lag < 0 {
				lag += l.window
			}
			if lag >= int64(len(numerators)) {
				break
			}
			numerators[lag] += l.window * x.count * y.count
		}
	}
}

// dependence holds the units' autocorrelations inside windows, by circular lag from 1.
// Lags beyond those measured share a last element.
type dependence struct {
	window float64
	// lags says how many lags of the circle each element stands for.
	lags  []float64
	units [][]float64
}

func (l *LocalSums) dependence() dependence {
	d := dependence{window: float64(l.window)}
	unmeasured := d.window - 1
	for lag := 1; lag <= l.circularLags(); lag++ {
		d.lags = append(d.lags, min(unmeasured, 2))
		unmeasured -= d.lags[lag-1]
	}
	d.lags = append(d.lags, unmeasured)
	for _, numerators := range l.circular {
		// Deviations from a window's mean add up to 0, and so do the autocorrelations.
		var correlations []float64
		rest := -1.0
		for lag, numerator := range numerators[1:] {
			correlations = append(correlations, float64(numerator)/float64(numerators[0]))
			rest -= d.lags[lag] * correlations[lag]
		}
		d.units = append(d.units, append(correlations, rest/max(unmeasured, 1)))
	}
	return d
}

// factor is how much dependence between bins raises the variance of the joint k-statistic
// of independent units. That variance is the sum over lags of the product of their
// autocovariances, which for independent bins is -1/(w-1) of the variance at each lag.
func (d dependence) factor(units ...int) float64 {
	independent := d.window - 1
	for _, unit := range units {
		if unit >= len(d.units) {
			return 1
		}
		independent /= 1 - d.window
	}
	sum := 1.0
	for lag, product := range d.lags {
		for _, unit := range units {
			product *= d.units[unit][lag]
		}
		sum += product
	}
	return atLeastOne(sum / (1 + independent))
}
