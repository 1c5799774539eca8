// Package verdict says which model accounts for a recording. It has one split of the time, and one way to fit and
// simulate a model on half of it, both in package folds. Two read-outs follow. Package shares asks how much of the
// most active units' structure a model explains, and package scores whether it reproduces the units of the strongest
// discoveries within noise.
package verdict

import (
	"context"
	"slices"

	"kappa/analysis/internal/discover"
	"kappa/analysis/internal/verdict/folds"
	"kappa/analysis/internal/verdict/scores"
	"kappa/analysis/internal/verdict/shares"
	"kappa/analysis/internal/view"
	"kappa/family"
	"kappa/family/catalog"
	"kappa/internal/memory"
	"kappa/internal/parallel"
	"kappa/internal/rank"
	"kappa/model"
	"kappa/model/slow"
	"kappa/schemas"
)

const (
	// The halves hold about this many spikes at most, which keeps the time and the memory from growing with the
	// session.
	maxSpikes = 2_000_000
	// bytesPerSpike allows for two widths at 16 bytes a count, and for room to grow.
	bytesPerSpike = 64
	// minSpikes is taken whatever the budget.
	minSpikes = 250_000
	// maxBins bounds the halves of a session that is mostly silent. It is 22 hours at 20 ms.
	maxBins = 4_000_000
)

// Split is the division of a view's time into halves, with the most active units of each.
type Split struct {
	// plan is nil if time is too short.
	plan       *folds.Plan
	mostActive [2][]model.Unit
}

// NewSplit takes one pass. It returns nil for a view that gets no verdict: a condition, or one without models.
func NewSplit(ctx context.Context, v *view.View) (s *Split, err error) {
	if v.Segment > 0 || len(catalog.Chosen(v.Settings)) == 0 {
		return nil, nil
	}
	s = &Split{plan: folds.NewPlan(v, min(affordableBins(v), maxBins))}
	if s.plan != nil {
		s.mostActive, err = s.plan.MostActive(ctx, v, folds.MaxUnits)
	}
	return s, err
}

// Run returns the tables shares and scores, or nil if the split is. It begins with a pass.
func (s *Split) Run(ctx context.Context, v *view.View, found *discover.Results) (*view.Tables, error) {
	if s == nil {
		return nil, nil
	}
	tables := v.NewTables()
	if s.plan == nil {
		tables.Info("The models are not scored: that needs %d blocks of %d bins, a drift window and %v each.",
			2*folds.Groups, folds.LeastBins, folds.LeastTime)
		return tables, nil
	}
	scored := scores.Context(v, found, s.mostActive[0])
	extract, err := s.plan.Extract(ctx, v, slices.Concat(scored, s.mostActive[0], s.mostActive[1]))
	if err != nil {
		return nil, err
	}
	candidates := candidatesOf(v.Settings)
	var byShare, byScore *view.Tables
	err = parallel.All(ctx,
		func(ctx context.Context) (err error) {
			byShare, err = shares.Run(ctx, v, extract, s.mostActive, candidates)
			return err
		},
		func(ctx context.Context) (err error) {
			byScore, err = scores.Run(ctx, v, extract, found, scored, candidates)
			return err
		})
	tables.Append(byShare, byScore)
	return tables, err
}

func candidatesOf(settings schemas.Settings) (candidates []folds.Candidate) {
	for _, chosen := range catalog.Chosen(settings) {
		candidates = append(candidates, folds.Candidate{Name: chosen.About().Name, Fit: chosen.Fit})
	}
	if settings.DriftWindow > 0 {
		candidates = append(candidates, folds.Candidate{Name: schemas.ModelSlow, Fit: fitSlowRates})
	}
	return candidates
}

// fitSlowRates gives the model of independent Poisson units on shared slow rates.
func fitSlowRates(ctx context.Context, data *family.Data) (*family.Fit, error) {
	rates, err := data.SlowRates(ctx, data.Units)
	if err != nil {
		return nil, err
	}
	poisson := &slow.Poisson{Slow: rates}
	for _, unit := range data.Units {
		poisson.Mean = append(poisson.Mean, data.Plain.K1(unit.Index)/data.Bin().Seconds())
	}
	outcome := model.Outcome{Units: data.Units, Converged: true}
	return &family.Fit{Outcome: outcome, Predictor: poisson, Simulator: poisson}, nil
}

// affordableBins returns in how many bins the most active units have as many spikes as the halves may hold.
func affordableBins(v *view.View) int64 {
	units := family.ByActivity(v.Plain, v.Units)
	spikes := view.Spikes(v.Plain, rank.First(units, folds.MaxUnits))
	allowed := min(max(memory.Work(v.Settings.Memory).Halves()/bytesPerSpike, minSpikes), maxSpikes)
	if spikes <= allowed {
		return v.Plain.Bins()
	}
	return int64(float64(v.Plain.Bins()) * float64(allowed) / float64(spikes))
}
