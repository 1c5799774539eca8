// Package shares says how much of a recording's reproducible structure each model explains.
//
// With a and b a statistic's values in two halves of the time, p those of a simulation of the model that was
// fitted to the first, and w weights that make units of any rate count alike,
//
//	share = Σ w (2 p b − p²) / Σ w a b
//
// It is 1 for the true law, 0 for predicting nothing, and negative for worse than that. Unlike a misfit in
// standard errors, it does not worsen as the recording grows. Each half takes its turn to be fitted, and alone
// chooses the units and the weights; the numerators and the denominators of the two turns are added.
//
// A model is judged on the units that it covers, and two models are ranked on the units that both cover.
package shares

import (
	"cmp"
	"context"

	"kappa/analysis/internal/verdict/folds"
	"kappa/analysis/internal/view"
	"kappa/internal/parallel"
	"kappa/internal/prose"
	"kappa/model"
)

const (
	// A simulation is simulatedHalves times as long as a half, within a number of bins.
	// Its noise does not bias a share, and enters its error.
	simulatedHalves                    = 2
	minSimulatedBins, maxSimulatedBins = 40_000, 100_000
	// simulatedParts is how many parts of a simulation stand in for independent ones.
	simulatedParts = 5
)

// turn is the fitting of one half, and the scoring of the other. Its units are numbered by their place.
type turn struct {
	shape        shape
	units        []model.Unit
	half         folds.Half
	fitted, held *sample
	// These are by candidate, and nil until the turn is played.
	simulated []*sample
	covered   [][]model.Unit
	failures  []error
}

// Run returns the table shares. Units lists the most active ones in each half.
func Run(
	ctx context.Context, v *view.View, x *folds.Extract, units [2][]model.Unit, candidates []folds.Candidate,
) (*view.Tables, error) {
	tables := v.NewTables()
	if min(len(units[0]), len(units[1])) < 2 {
		tables.Info("The models have no shares, which need two units that fire often enough in each half of the time.")
		return tables, nil
	}
	var turns [2]*turn
	var errs [2]error
	parallel.For(len(turns), func(half int) { turns[half], errs[half] = newTurn(v, x, half, units[half]) })
	if err := cmp.Or(errs[:]...); err != nil {
		return nil, err
	}
	board := newBoard(v.Scope, turns, candidates)
	if !board.whole.hasStructure() {
		tables.Info("The two halves of the time agree in no statistic of the %s, so there is nothing to "+
			"explain and every share is null.", prose.Count(board.whole.units, "most active unit"))
		view.Add(tables, board.rows()...)
		return tables, nil
	}
	parallel.For(len(turns), func(half int) { errs[half] = turns[half].play(ctx, uint64(half+1), candidates) })
	if err := cmp.Or(errs[:]...); err != nil {
		return nil, err
	}
	for m, candidate := range candidates {
		if err := cmp.Or(turns[0].failures[m], turns[1].failures[m]); err != nil {
			tables.Info("The %s model has no shares, since on half of the time %v.", candidate.Name, err)
		}
	}
	board.judge(turns)
	view.Add(tables, board.rows()...)
	return tables, nil
}

func newTurn(v *view.View, x *folds.Extract, half int, units []model.Unit) (t *turn, err error) {
	t = &turn{half: x.Half(half, units)}
	t.shape = shape{units: len(units), window: v.Settings.SteadyBins(), third: v.Settings.Order >= 3}
	for place := range units {
		t.units = append(t.units, model.Unit{Index: place})
	}
	t.fitted, err = t.shape.measure(t.half.Pieces, folds.Groups)
	if err != nil {
		return nil, err
	}
	t.held, err = t.shape.measure(x.Half(1-half, units).Pieces, folds.Groups)
	return t, err
}

// play fits the candidates, and measures their simulations.
func (t *turn) play(ctx context.Context, seed uint64, candidates []folds.Candidate) error {
	contest, err := t.half.Contest(ctx)
	if err != nil {
		return err
	}
	bins := min(max(simulatedHalves*contest.Data.Plain.Bins(), minSimulatedBins), maxSimulatedBins)
	t.simulated = make([]*sample, len(candidates))
	t.covered = make([][]model.Unit, len(candidates))
	read := func(m int, covered []model.Unit, simulated folds.Pieces) (err error) {
		t.covered[m] = covered
		t.simulated[m], err = t.shape.measure(simulated, simulatedParts)
		return err
	}
	t.failures, err = contest.Play(ctx, candidates, contest.NewSimulation(bins, simulatedParts, seed), read)
	return err
}
