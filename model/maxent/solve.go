package maxent

import (
	"context"
	"errors"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"
)

// ErrInfeasible reports targets that no distribution has, or only one with infinite parameters.
var ErrInfeasible = errors.New("no distribution that gives every pattern a chance has these rates and coincidences")

// state is a point of a convex fit: the objective, and on request its derivatives.
type state struct {
	objective   float64
	derivatives func() (gradient []float64, hessian *mat.SymDense)
}

// newton minimises ln Z - theta.targets in place. That is at least an entropy if the
// targets are feasible, so a negative value proves that they are not.
func newton(ctx context.Context, theta []float64, at func(theta []float64) state) error {
	const maxSteps, maxMove, tolerance = 200, 5, 1e-12
	here := at(theta)
	factor := mat.NewSymDense(len(theta), nil)
	for range maxSteps {
		gradient, hessian := here.derivatives()
		if ctx.Err() != nil || floats.Norm(gradient, math.Inf(1)) < tolerance {
			return ctx.Err()
		}
		step, solved := solve(factor, hessian, gradient)
		if !solved {
			return ErrInfeasible
		}
		from := slices.Clone(theta)
		length := min(1, maxMove/floats.Norm(step, math.Inf(1)))
		acceptable := here.objective + 1e-13*(1+math.Abs(here.objective))
		for halvings := 0; ; halvings++ {
			if halvings == maxHalvings {
				return ErrInfeasible
			}
			here = at(floats.AddScaledTo(theta, from, -length, step))
			if here.objective <= acceptable {
				break
			}
			length /= 2
		}
		if here.objective < -1e-9 {
			return ErrInfeasible
		}
	}
	return ErrInfeasible
}

// solve returns Newton's step, with the least ridge that makes the Hessian positive definite. It overwrites factor.
// It calls LAPACK itself, since [mat.Cholesky] spends a third of its time on the condition, and a poor step merely
// fails the search along it.
func solve(factor, hessian *mat.SymDense, gradient []float64) (step []float64, solved bool) {
	n := len(gradient)
	for ridge := 1e-14; ; ridge *= 100 {
		factor.CopySym(hessian)
		if upper, definite := lapack64.Potrf(factor.RawSymmetric()); definite {
			step = slices.Clone(gradient)
			lapack64.Potrs(upper, blas64.General{Rows: n, Cols: 1, Stride: 1, Data: step})
			return step, true
		}
		if ridge > 1 {
			return nil, false
		}
		for i := range n {
			hessian.SetSym(i, i, hessian.At(i, i)+ridge)
		}
	}
}

// maxHalvings ends the search along a step, which is by then 10^-12 of its length.
const maxHalvings = 40

// Problem asks for the model whose moments match targets.
type Problem struct {
	Units int
	// Targets gives the probability that each free set is all active. It must list every single unit.
	Targets []Term
	// Fixed holds parameters that are not fitted.
	Fixed []Term
	// Penalty adds half of itself times each squared parameter of two or more units.
	Penalty float64
	// Start, if not nil, is a nearby solution.
	Start *Model
}

// Solve fits by Newton's method, to 1e-12 in every moment. The free terms come first in the
// model, in the order of the targets. It fails with [ErrInfeasible] or the error of ctx.
func (p Problem) Solve(ctx context.Context) (m *Model, err error) {
	start := map[uint32]float64{}
	for _, target := range p.Targets {
		if !(0 <= target.Value && target.Value <= 1) || p.Penalty == 0 && (target.Value == 0 || target.Value == 1) {
			return nil, ErrInfeasible
		}
		if bits.OnesCount32(target.Set) == 1 {
			start[target.Set] = math.Log(target.Value / (1 - target.Value))
		}
	}
	if p.Start != nil {
		for _, term := range p.Start.Terms {
			start[term.Set] = term.Value
		}
	}
	theta := make([]float64, len(p.Targets))
	penalties := make([]float64, len(p.Targets))
	for a, target := range p.Targets {
		theta[a] = start[target.Set]
		penalties[a] = p.Penalty * float64(min(1, bits.OnesCount32(target.Set)-1))
	}
	hessian := make([]float64, len(theta)*len(theta))
	err = newton(ctx, theta, func(theta []float64) state {
		terms := slices.Concat(p.Targets, p.Fixed)
		var objective float64
		for a, value := range theta {
			objective += value * (penalties[a]*value/2 - terms[a].Value)
			terms[a].Value = value
		}
		m = New(p.Units, terms)
		for _, term := range p.Fixed {
			objective += max(0, -term.Value) // what keeps the bound of 0
		}
		return state{objective + m.LogZ, func() ([]float64, *mat.SymDense) {
			gradient := make([]float64, len(theta))
			for a, x := range p.Targets {
				gradient[a] = m.Moments[x.Set] - x.Value + penalties[a]*theta[a]
				for b := a; b < len(theta); b++ {
					y := p.Targets[b].Set
					hessian[a*len(theta)+b] = m.Moments[x.Set|y] - m.Moments[x.Set]*m.Moments[y]
				}
				hessian[a*len(theta)+a] += penalties[a]
			}
			return gradient, mat.NewSymDense(len(theta), hessian)
		}}
	})
	if err != nil {
		return nil, err
	}
	return m, nil
}

// PairTargets returns the targets of units with the given chances to be active, and correlations.
func PairTargets(active []float64, correlation func(i, j int) float64) (targets []Term) {
	for i, mu := range active {
		targets = append(targets, Term{SetOf(i), mu})
	}
	for i, mu := range active {
		for j := i + 1; j < len(active); j++ {
			targets = append(targets,
				Term{SetOf(i, j), mu*active[j] + correlation(i, j)*math.Sqrt(mu*(1-mu)*active[j]*(1-active[j]))})
		}
	}
	return targets
}

// Common gives each set the same parameter.
func Common(sets []uint32, value float64) []Term {
	terms := make([]Term, len(sets))
	for s, set := range sets {
		terms[s] = Term{set, value}
	}
	return terms
}
