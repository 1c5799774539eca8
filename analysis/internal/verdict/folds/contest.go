package folds

import (
	"context"
	"errors"

	"kappa/analysis/internal/discover"
	"kappa/cumulant"
	"kappa/family"
	"kappa/internal/parallel"
	"kappa/model"
)

// Clearly is how many errors a difference between two models must have. With the 19 degrees of freedom of the
// groups, chance gives that once in 270.
const Clearly = 3

var (
	errNoFit   = errors.New("it has no valid fit")
	errRunaway = errors.New("its simulation fires far more than the recording")
)

// Candidate is a model that can be fitted to a half.
type Candidate struct {
	Name string
	Fit  func(context.Context, *family.Data) (*family.Fit, error)
}

// Contest is a half that has been summed and tested, as the whole is before its fits.
type Contest struct {
	// Data is what each candidate is given. Its units are numbered by their place in the half.
	Data  *family.Data
	Found *discover.Results
}

// Contest sums and tests the half.
func (h Half) Contest(ctx context.Context) (*Contest, error) {
	v, err := h.view(ctx)
	if err != nil {
		return nil, err
	}
	found, err := discover.Test(ctx, v)
	if err != nil {
		return nil, err
	}
	return &Contest{found.Inform(v), found}, nil
}

// Play fits and simulates each candidate, side by side. Read is given the candidate's number, the units that its model
// covers, and its simulation. Play returns why each candidate failed, or nil for it.
func (c *Contest) Play(
	ctx context.Context, candidates []Candidate, simulation Simulation,
	read func(candidate int, covered []model.Unit, simulated Pieces) error,
) (failures []error, err error) {
	failures = make([]error, len(candidates))
	parallel.For(len(candidates), func(m int) {
		fit, err := candidates[m].Fit(ctx, c.Data)
		switch {
		case err != nil:
			failures[m] = err
		case !fit.Converged || fit.Simulator == nil:
			failures[m] = errNoFit
		default:
			failures[m] = read(m, fit.Units, func(take func(int, cumulant.Counts) error) error {
				return simulation.run(ctx, fit, take)
			})
		}
	})
	return failures, ctx.Err()
}

// Rank is 1 more than the number of rivals that are clearly better, so that ties share one.
func Rank(rivals int, isBetter func(rival int) bool) *int64 {
	place := int64(1)
	for rival := range rivals {
		if isBetter(rival) {
			place++
		}
	}
	return &place
}
