package estimator

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"kappa/internal/parallel"
	"kappa/internal/verdict"
	"kappa/model"
	"kappa/model/dg"
	"kappa/model/gtas"
	"kappa/model/hawkes"
	"kappa/schemas"
)

const (
	// contextUnits are fitted by the models of spike times, for which a unit outside the panel can still be a cause.
	contextUnits = 48
	// leastActive is the fewest bins that a scored unit is active in, and inactive in.
	leastActive = 20
	// A simulation is this many times the held-out fold, within a number of bins and of spikes.
	simulatedFolds, maxSimulatedBins, maxSimulatedSpikes = 8, 2_000_000, 3_000_000
)

var errNoFit = errors.New("the fit did not converge")

// chooseScored ranks the units: those of the strongest triplets, then of the strongest pairs, then the most active.
func (w *width) chooseScored(pairs, triplets *findings) (chosen []model.Unit) {
	add := func(limit int, units ...model.Unit) {
		for _, unit := range units {
			active := w.sums.plain.Active(unit.Index)
			if len(chosen) < limit && min(active, w.sums.plain.Bins()-active) >= leastActive && !slices.Contains(chosen, unit) {
				chosen = append(chosen, unit)
			}
		}
	}
	for _, set := range triplets.top {
		add(verdict.MaxUnits*3/4, triplets.units[set[0]], triplets.units[set[1]], triplets.units[set[2]])
	}
	for _, set := range pairs.strongest(4 * contextUnits) {
		add(contextUnits, pairs.units[set[0]], pairs.units[set[1]])
	}
	add(contextUnits, w.byActivity(w.units)...)
	return chosen
}

// contest is one scoring of all models.
type contest struct {
	*width
	*folds
	// units numbers the chosen ones by their place.
	units      []model.Unit
	simulation verdict.Simulation
}

func (w *width) reportVerdict(ctx context.Context, pairs, triplets *findings) error {
	if w.segment.number > 0 || len(w.session.Settings.Models) == 0 {
		return nil
	}
	chosen, pieces := w.chooseScored(pairs, triplets), w.pieces()
	if len(chosen) < 2 || pieces == nil {
		w.notes.Info("The models are not scored: that needs two units that vary in %d bins, and %d blocks of %d bins, a drift window and %v each.", leastActive, 2*verdict.Groups, leastFoldBins, leastFoldTime)
		return nil
	}
	w.progress("scoring the models", 0, 0)
	scored := min(len(chosen), verdict.MaxUnits)
	f, err := w.fold(ctx, pieces, chosen, scored)
	if err != nil {
		return err
	}
	c := &contest{width: w, folds: f}
	var rows []schemas.ScoreUnit
	for place, unit := range chosen {
		if c.units = append(c.units, model.Unit{Index: place, Label: unit.Label}); place < scored {
			rows = append(rows, schemas.ScoreUnit{Scope: w.scope, Unit: unit.Label})
		}
	}
	perBin := max(float64(spikesOf(f.plain, c.units))/float64(f.plain.Bins()), 1e-9)
	bins := max(min(simulatedFolds*f.held.Bins(), maxSimulatedBins, int64(maxSimulatedSpikes/perBin)), leastFoldBins*verdict.Groups)
	c.simulation = verdict.Simulation{Units: scored, Bin: w.sums.width.Seconds(), Bins: bins, MaxSpikes: int64(5*perBin*float64(bins)) + 1000}

	names := append([]string{schemas.ModelIndependent}, slices.Compact(slices.Sorted(slices.Values(w.session.Settings.Models)))...)
	tallies, failures := make([]*verdict.Tally, len(names)), make([]error, len(names))
	parallel.For(len(names), func(m int) { tallies[m], failures[m] = c.simulate(ctx, names[m]) })
	if err := ctx.Err(); err != nil {
		return err
	}
	for m, failure := range failures {
		if failure != nil {
			tallies[m] = nil
			w.notes.Info("The %s model has no score, since on half of the time %v.", names[m], failure)
		}
	}
	scores, counts := c.score(names, tallies)
	return sendAll(ctx, w.out, schemas.RowsOf(rows...), schemas.RowsOf(scores...), schemas.RowsOf(counts...))
}

// simulate fits a model to the fitted fold, and tallies a simulation of it.
func (c *contest) simulate(ctx context.Context, name string) (*verdict.Tally, error) {
	const seed = 1
	if name == schemas.ModelIndependent {
		return c.simulation.Independent(c.fitted.Active(), seed), nil
	}
	simulator, covered, err := c.fit(ctx, name)
	if err != nil {
		return nil, err
	}
	masks := make([]uint32, len(covered))
	for a, unit := range covered {
		if unit.Index < c.simulation.Units {
			masks[a] = 1 << unit.Index
		}
	}
	return c.simulation.Run(ctx, simulator, masks, seed)
}

func (c *contest) fit(ctx context.Context, name string) (model.Simulator, []model.Unit, error) {
	settings, bin, panel := c.session.Settings, c.simulation.Bin, c.units[:c.simulation.Units]
	switch name {
	case schemas.ModelDG:
		result, err := dg.Fit(ctx, c.binary, panel)
		if err != nil || !result.Converged {
			return nil, nil, cmp.Or(err, errNoFit)
		}
		sampler, err := result.Model.Sampler(bin)
		return sampler, result.Units, err
	case schemas.ModelGTaS:
		statistics := gtas.Statistics{Bin: bin, Plain: c.plain, Local: c.local, Lags: c.lags, Reach: gtasMaxLag(settings), PairUnits: len(c.units)}
		if settings.Order >= 3 {
			statistics.TripletUnits = len(c.units)
		}
		result, err := gtas.FitMarkings(ctx, statistics, c.units)
		if err != nil || !result.Converged {
			return nil, nil, cmp.Or(err, errNoFit)
		}
		return result.Model, result.Units, nil
	case schemas.ModelHawkes:
		result, err := hawkes.Fit(ctx, c.lags, c.units, hawkesOptions(settings))
		if err != nil || !result.Converged {
			return nil, nil, cmp.Or(err, errNoFit)
		}
		return result.Network, result.Units, nil
	}
	pairwise, err := c.fitted.Patterns().FitPairwise(ctx, len(panel))
	if err != nil {
		return nil, nil, errNoFit
	}
	return pairwise.Sampler(bin), panel, nil
}

// score takes the baseline first, and nil for a model without a simulation.
func (c *contest) score(names []string, tallies []*verdict.Tally) (rows []schemas.Score, counts []schemas.ScoreCount) {
	judge, scores := verdict.NewJudge(c.fitted, c.held, c.session.Settings.Order), make([][]verdict.Score, len(names))
	observed, errors := judge.Counts()
	for m, tally := range tallies {
		var predicted []float64
		if tally != nil {
			scores[m], predicted = judge.Score(tally)
		}
		for active, p := range predicted {
			counts = append(counts, schemas.ScoreCount{Scope: c.scope, Model: names[m], Active: int64(active), Observed: observed[active], SE: errors[active], Predicted: p})
		}
	}
	for s, statistic := range append(slices.Clone(verdict.Statistics[:judge.Statistics]), schemas.StatisticOverall) {
		for m, own := range scores {
			row := schemas.Score{Scope: c.scope, Model: names[m], Statistic: statistic}
			if own != nil {
				rank, fits := int64(1), own[s].Fits()
				for _, other := range scores {
					if other != nil && other[s].Beats(own[s]) {
						rank++
					}
				}
				if statistic == schemas.StatisticOverall {
					fits = !slices.ContainsFunc(own, func(score verdict.Score) bool { return !score.Fits() })
				}
				row.Score, row.SE, row.Rank, row.Fits, row.BeatsIndependent = number(own[s].Value), number(own[s].Error()), &rank, &fits, new(own[s].Beats(scores[0][s]))
			}
			rows = append(rows, row)
		}
	}
	return rows, counts
}
