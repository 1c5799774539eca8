package fits

import (
	"context"
	"slices"

	"kappa/analysis/internal/view"
	"kappa/family"
	"kappa/internal/prose"
	"kappa/model"
)

// Given compares a model file with the recording, in place of a fit. Units are paired by label.
func Given(ctx context.Context, v *view.View, panel Panel, name string, given *family.Model) (*view.Tables, error) {
	fit := &family.Fit{Outcome: model.Outcome{Converged: true}, Binarised: given.Binarised}
	recorded := subset{whole: given}
	var missing []model.Unit
	for _, unit := range v.Units {
		position := slices.Index(given.Labels, unit.Label)
		if position < 0 {
			missing = append(missing, unit)
			continue
		}
		fit.Units = append(fit.Units, unit)
		recorded.positions = append(recorded.positions, position)
	}
	fit.Predictor = recorded
	fit.Notef("Not fitted: this is the model in %s.", name)
	fit.Notes = append(fit.Notes, given.Notes...)
	fit.NoteUnits("Not in the model", missing)
	query := panel.query(v, fit.Units)
	if len(fit.Units) < len(given.Labels) {
		fit.Notef(
			"The recording has %s of its %s.",
			prose.Number(len(fit.Units)),
			prose.Count(len(given.Labels), "unit"),
		)
		query.Population = false
	}
	tables := v.NewTables()
	return tables, addFit(ctx, v, given.Family, fit, query, tables)
}

// subset is a model seen through some of its units.
type subset struct {
	whole     *family.Model
	positions []int
}

func (s subset) Predict(ctx context.Context, query model.Query) (*model.Prediction, error) {
	query.Pairs = view.Pick(s.positions, query.Pairs)
	query.Triplets = view.Pick(s.positions, query.Triplets)
	predicted, err := s.whole.Predict(ctx, query)
	if err != nil {
		return nil, err
	}
	predicted.Mean = view.Pick(predicted.Mean, s.positions)
	return predicted, nil
}
