package shares

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"kappa/analysis/internal/verdict/folds"
	"kappa/cumulant"
)

// leastReliability is the weighted cosine between the halves below which too little is reproducible to explain.
const leastReliability = 0.2

// resampled is a value from all groups of time, and then from all but each one in turn.
type resampled [1 + folds.Groups]float64

func (r *resampled) add(other resampled) { floats.Add(r[:], other[:]) }

// variance is the jackknife's.
func (r resampled) variance() float64 { return cumulant.JackknifeVariance(r[1:]) }

// agreement holds the weighted products of a statistic's values in the two halves, a and b.
type agreement struct {
	// ab estimates the power of the true values, free of noise.
	ab     resampled
	aa, bb float64
	// termSquares is the variance that ab would have if the signs of its terms were left to chance.
	termSquares float64
}

func (g *agreement) add(other agreement) {
	g.ab.add(other.ab)
	g.aa += other.aa
	g.bb += other.bb
	g.termSquares += other.termSquares
}

// reliability is NaN for a statistic that was not measured.
func (g agreement) reliability() float64 { return g.ab[0] / math.Sqrt(g.aa*g.bb) }

// isReproducible also asks that the agreement is no accident, which the cosine of a few sets may well be:
// it must hold across the groups of time, or across the sets.
func (g agreement) isReproducible() bool {
	// Both turns add the same products, which doubles the variance of their sum.
	variance := min(g.ab.variance(), 2*g.termSquares)
	return g.reliability() >= leastReliability && g.ab[0] > 2*math.Sqrt(variance)
}

// target is one statistic of the held-out half, ready to be set against predictions.
type target struct {
	weights []float64
	// weighted holds w b, from all groups and from all but each.
	weighted [][]float64
	agreement
}

// newTarget returns nil for a statistic that either half cannot measure.
func newTarget(statistic int, weights []float64, fitted, held *sample) *target {
	a, b := fitted.leaveOut(statistic), held.leaveOut(statistic)
	if a == nil || b == nil {
		return nil
	}
	t := &target{weights: weights, weighted: b}
	t.aa = t.product(a[0], a[0])
	t.bb = t.product(b[0], b[0])
	for v, weight := range weights {
		term := weight * a[0][v] * b[0][v]
		t.termSquares += term * term
	}
	for r := range b {
		floats.Mul(b[r], weights)
		t.ab[r] = floats.Dot(a[r], b[r])
	}
	return t
}

func (t *target) product(x, y []float64) (sum float64) {
	for v, weight := range t.weights {
		sum += weight * x[v] * y[v]
	}
	return sum
}

// explained is Σ w (2 p b − p²), the power that a prediction p takes out of the held-out values b.
type explained struct {
	power resampled
	// simulationVariance is that of the power, from the simulation's being finite.
	simulationVariance float64
}

func (e *explained) add(other explained) {
	e.power.add(other.power)
	e.simulationVariance += other.simulationVariance
}

// explain takes p² as the mean product of two different parts of the simulation, which their noise does not bias.
func (t *target) explain(statistic int, simulated *sample) (e explained) {
	p := simulated.leaveOut(statistic)
	if p == nil {
		return e
	}
	parts := float64(len(simulated.groups))
	own := make([]float64, len(simulated.groups))
	for k, part := range simulated.groups {
		own[k] = t.product(part.values[statistic], part.values[statistic])
	}
	squared := func(mean []float64, parts, own float64) float64 {
		return (parts*parts*t.product(mean, mean) - own) / (parts * (parts - 1))
	}
	whole := squared(p[0], parts, floats.Sum(own))
	for r, b := range t.weighted {
		e.power[r] = 2*floats.Dot(p[0], b) - whole
	}
	withoutPart := make([]float64, len(own))
	for k, rest := range p[1:] {
		withoutPart[k] = 2*floats.Dot(rest, t.weighted[0]) - squared(rest, parts-1, floats.Sum(own)-own[k])
	}
	e.simulationVariance = cumulant.JackknifeVariance(withoutPart)
	return e
}

// share is explained power over reproducible power.
type share struct {
	values             resampled
	simulationVariance float64
}

func newShare(e explained, of agreement) (s share) {
	floats.DivTo(s.values[:], e.power[:], of.ab[:])
	s.simulationVariance = e.simulationVariance / (of.ab[0] * of.ab[0])
	return s
}

// meanShare treats the simulation's errors in the statistics as fully correlated, since they have one source.
func meanShare(all []share) (mean share) {
	var simulationError float64
	for _, s := range all {
		floats.AddScaled(mean.values[:], 1/float64(len(all)), s.values[:])
		simulationError += math.Sqrt(s.simulationVariance) / float64(len(all))
	}
	mean.simulationVariance = simulationError * simulationError
	return mean
}

func (s share) value() float64 { return s.values[0] }

func (s share) standardError() float64 { return math.Sqrt(s.values.variance() + s.simulationVariance) }

// beats reports whether s is clearly higher. The noise of the recording that the two share cancels. A model that
// does worse than no prediction must not hide behind its own large error, so any that clearly explains something beats
// it.
func (s share) beats(other share) bool {
	if other.value() < 0 && s.value() > folds.Clearly*s.standardError() {
		return true
	}
	difference := share{simulationVariance: s.simulationVariance + other.simulationVariance}
	floats.SubTo(difference.values[:], s.values[:], other.values[:])
	return difference.value() > folds.Clearly*difference.standardError()
}
