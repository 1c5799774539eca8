package latent

import (
	"context"
	"math"
	"slices"

	"kappa/model"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
)

const (
	// The search ends once so many steps in a row have together gained less than leastGain of a contrast's power.
	patience, leastGain = 10, 2e-3
	maxEvaluations      = 300
	rememberedSteps     = 8
)

// search minimises the loss over free parameters u. A unit's weights are u / sqrt(1 + |u|^2), which leaves
// 1 / sqrt(1 + |u|^2) for its white noise. So every point is a valid model, and nothing needs repair afterwards.
type search struct {
	targets           *targets
	weights, gradient *weights
	// sizes scales the optimiser's variables to u.
	sizes []float64
	// at is where the loss was last computed.
	at   []float64
	loss float64
}

// fitWeights moves some weights to those that come closest to the targets. The only error is that of ctx.
func (t *targets) fitWeights(ctx context.Context, r ranks, w *weights) (model.Stop, error) {
	s := &search{targets: t, weights: w, gradient: newWeights(r, len(t.terms)), sizes: t.stepSizes(r, w)}
	w.scaleUnits(func(variance float64) float64 { return 1 / math.Sqrt(1-variance) })
	best := floats.DivTo(make([]float64, len(w.flat)), w.flat, s.sizes)
	problem := optimize.Problem{
		Func: s.evaluate,
		Grad: func(gradient, x []float64) {
			s.evaluate(x)
			copy(gradient, s.gradient.flat)
		},
		Status: func() (optimize.Status, error) { return optimize.NotTerminated, ctx.Err() },
	}
	pairs := float64(len(t.terms)*len(t.terms)) / 2
	settings := &optimize.Settings{
		FuncEvaluations: maxEvaluations,
		Converger:       &optimize.FunctionConverge{Absolute: leastGain * pairs, Iterations: patience},
	}
	method := &optimize.LBFGS{Linesearcher: &optimize.MoreThuente{}, Store: rememberedSteps}
	// Where a line search fails, the best point so far is the answer.
	result, failure := optimize.Minimize(problem, best, settings, method)
	if result != nil && result.F < s.evaluate(best) {
		best = result.X
	}
	s.evaluate(best)
	return stopOf(result, failure), ctx.Err()
}

func stopOf(result *optimize.Result, failure error) model.Stop {
	switch {
	case failure != nil:
		return model.Stalled
	case result.Status == optimize.FunctionEvaluationLimit:
		return model.StepLimit
	}
	return model.Solved
}

// evaluate sets the weights and the gradient at x, and returns the loss.
func (s *search) evaluate(x []float64) float64 {
	if slices.Equal(x, s.at) {
		return s.loss
	}
	s.at = append(s.at[:0], x...)
	floats.MulTo(s.weights.flat, x, s.sizes)
	rest := s.weights.scaleUnits(func(variance float64) float64 { return 1 / math.Sqrt(1+variance) })
	// outward becomes the gradient along each unit's own vector of weights, which the scaling takes away.
	outward := make([]float64, len(rest))
	s.loss = s.targets.loss(s.weights, s.gradient, rest, outward)
	floats.Mul(outward, rest)
	for r, row := range s.weights.rows {
		for i, weight := range row {
			outward[i] += weight * s.gradient.rows[r][i]
		}
	}
	for r, row := range s.weights.rows {
		for i, weight := range row {
			s.gradient.rows[r][i] = (s.gradient.rows[r][i] - outward[i]*weight) * rest[i]
		}
	}
	floats.Mul(s.gradient.flat, s.sizes)
	return s.loss
}
