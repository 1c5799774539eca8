package scores

import (
	"context"
	"math/rand/v2"

	"kappa/analysis/internal/discover"
	"kappa/analysis/internal/verdict/folds"
	"kappa/analysis/internal/view"
	"kappa/model"
	"kappa/schemas"
)

const (
	// A simulation is this many times the held-out half, within a number of bins.
	simulatedHalves, maxSimulatedBins = 8, 200_000
	seed                              = 1
)

// Run fits the candidates to half 0 of the units that [Context] gave, and returns the tables scores, score_counts
// and score_units.
func Run(
	ctx context.Context, v *view.View, x *folds.Extract, found *discover.Results, units []model.Unit,
	candidates []folds.Candidate,
) (*view.Tables, error) {
	tables := v.NewTables()
	if len(units) < 2 {
		tables.Info("The models have no scores, which need two units that are often active and often not.")
		return tables, nil
	}
	contest, err := x.Half(0, units).Contest(ctx)
	if err != nil {
		return nil, err
	}
	panel := choosePanel(contest, found, units)
	contest.Data.Panel = panel
	var halves [2]*Tally
	for half := range halves {
		halves[half], err = tallyOf(x.Half(half, units).Pieces, panel)
		if err != nil {
			return nil, err
		}
	}
	fitted, held := halves[0], halves[1]

	simulation := contest.NewSimulation(min(simulatedHalves*held.Bins(), maxSimulatedBins), Groups, seed)
	tallies := make([]*Tally, len(candidates))
	read := func(m int, _ []model.Unit, simulated folds.Pieces) (err error) {
		tallies[m], err = tallyOf(simulated, panel)
		return err
	}
	failures, err := contest.Play(ctx, candidates, simulation, read)
	if err != nil {
		return nil, err
	}
	entries := []entry{{schemas.ModelIndependent, independent(fitted.Active(), simulation.Bins)}}
	for m, candidate := range candidates {
		if failures[m] != nil {
			tables.Info("The %s model has no score, since on half of the time %v.", candidate.Name, failures[m])
			tallies[m] = nil
		}
		entries = append(entries, entry{candidate.Name, tallies[m]})
	}
	addScores(tables, v, panel, NewJudge(fitted, held, v.Settings.Order), entries)
	return tables, nil
}

// independent tallies the baseline, in which each unit is active by its own coin.
func independent(active []float64, bins int64) *Tally {
	t := NewTally(len(active))
	random := rand.New(rand.NewPCG(seed, 0x1d))
	for g := range Groups {
		for range bins / Groups {
			var pattern uint32
			for i, p := range active {
				if random.Float64() < p {
					pattern |= 1 << i
				}
			}
			t.Add(g, pattern, 1)
		}
	}
	return t
}
