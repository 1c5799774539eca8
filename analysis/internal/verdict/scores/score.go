package scores

import (
	"math"

	"kappa/analysis/internal/verdict/folds"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

const (
	// rightScore is what the right model may score: the noise of the held-out fold, and as much again from the fitted
	// one.
	rightScore = 2
	// farOff is how many errors one value may be off by. A mean would hide a few such among hundreds.
	farOff = 5.5
)

// sample holds one statistic of a tally: its values, and each group's.
type sample struct {
	mean   []float64
	groups [Groups][]float64
	// floor is the variance in one bin of independent units.
	floor []float64
}

func samplesOf(t *Tally) (samples [4]sample) {
	active := t.Active()
	for g := range t.groups {
		values, variances := t.statistics(&t.groups[g], active)
		share := float64(t.groups[g].bins) / float64(t.Bins())
		for s := range samples {
			if g == 0 {
				samples[s].mean = make([]float64, len(values[s]))
				samples[s].floor = make([]float64, len(values[s]))
			}
			samples[s].groups[g] = values[s]
			floats.AddScaled(samples[s].mean, share, values[s])
			floats.AddScaled(samples[s].floor, share, variances[s])
		}
	}
	return samples
}

// Judge scores simulations against the held-out fold.
type Judge struct {
	held [4]sample
	// noise has each group's part in the error of each value. It comes from the difference
	// between the folds in that group, and so holds no slow drift.
	noise     [4][Groups][]float64
	variances [4][]float64
	// Statistics counts those that are scored.
	Statistics int
}

// NewJudge takes two folds that alternate in time. It scores triplets only at order 3.
func NewJudge(fitted, held *Tally, order int) *Judge {
	j := &Judge{held: samplesOf(held), Statistics: len(Statistics)}
	other := samplesOf(fitted)
	if order < 3 || held.units < 3 {
		j.Statistics--
	}
	bins := float64(held.Bins())
	for s, sample := range j.held {
		j.variances[s] = make([]float64, len(sample.mean))
		for g, values := range sample.groups {
			for v, value := range values {
				part := (value - other[s].groups[g][v]) / (math.Sqrt2 * Groups)
				j.noise[s][g] = append(j.noise[s][g], part)
				j.variances[s][v] += part * part
			}
		}
		for v := range j.variances[s] { // never less than independence gives, or one coincidence
			j.variances[s][v] = max(j.variances[s][v], (sample.floor[v]+other[s].floor[v])/2/bins, 1/(bins*bins))
		}
	}
	return j
}

// Score is a mean squared residual, in variances of the held-out values. Lower is better.
type Score struct {
	Value float64
	// outlier is set if one value is far off.
	outlier bool
	// held and simulated have each group's part in its error, to first order.
	held, simulated [Groups]float64
}

// Error returns the standard error.
func (s Score) Error() float64 {
	return math.Hypot(floats.Norm(s.held[:], 2), floats.Norm(s.simulated[:], 2))
}

// Beats reports whether s is clearly lower. The held-out noise that the two share cancels.
func (s Score) Beats(other Score) bool {
	simulated := math.Hypot(floats.Norm(s.simulated[:], 2), floats.Norm(other.simulated[:], 2))
	return other.Value-s.Value > folds.Clearly*math.Hypot(floats.Distance(s.held[:], other.held[:], 2), simulated)
}

// Fits reports whether noise can account for the score.
func (s Score) Fits() bool { return !s.outlier && s.Value-folds.Clearly*s.Error() <= rightScore }

// Score returns the score of each statistic and then their mean, and the model's distribution of the number of active
// units.
func (j *Judge) Score(simulated *Tally) (scores []Score, counts []float64) {
	samples, scores := samplesOf(simulated), make([]Score, j.Statistics+1)
	overall := &scores[j.Statistics]
	column := make([]float64, Groups)
	for s, sample := range samples[:j.Statistics] {
		score := &scores[s]
		for v, predicted := range sample.mean {
			weight := 1 / (j.variances[s][v] * float64(len(sample.mean)))
			residual := j.held[s].mean[v] - predicted
			for g := range column {
				column[g] = sample.groups[g][v]
				score.held[g] += 2 * weight * residual * j.noise[s][g][v]
				score.simulated[g] += 2 * weight * residual * (column[g] - predicted) / math.Sqrt(Groups*(Groups-1))
			}
			simulationNoise := stat.Variance(column, nil) / Groups
			score.Value += weight * (residual*residual - simulationNoise)
			score.outlier = score.outlier ||
				math.Abs(residual) > farOff*math.Sqrt(rightScore*j.variances[s][v]+simulationNoise)
		}
		share := 1 / float64(j.Statistics)
		overall.Value += share * score.Value
		floats.AddScaled(overall.held[:], share, score.held[:])
		floats.AddScaled(overall.simulated[:], share, score.simulated[:])
	}
	return scores, samples[0].mean
}

// Counts returns the held-out distribution of the number of active units, with its errors.
func (j *Judge) Counts() (probabilities, errors []float64) {
	for _, variance := range j.variances[0] {
		errors = append(errors, math.Sqrt(variance))
	}
	return j.held[0].mean, errors
}
