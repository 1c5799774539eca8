package estimator

import (
	"context"
	"slices"
	"strings"

	"kappa/internal/fault"
	"kappa/internal/modelfile"
	"kappa/internal/modelfile/spec"
	"kappa/internal/prose"
	"kappa/model"
	"kappa/schemas"
)

// givenModel is a model file that the recording is compared with.
type givenModel struct {
	*spec.Model
	name string
}

func parseGiven(files []schemas.Compared) (given []givenModel, err error) {
	for _, file := range files {
		parsed, err := modelfile.Parse(file.Name, []byte(strings.Join(file.Text, "")))
		if err != nil {
			return nil, err
		}
		if parsed.Predictor == nil {
			return nil, fault.Input("--compare: %s has no stationary cumulants to compare with; give a model that 'kappa theory' predicts them for", file.Name)
		}
		given = append(given, givenModel{parsed, file.Name})
	}
	return given, nil
}

// checkGiven refuses a model that has none of the session's units.
func (e *estimator) checkGiven() error {
	for _, given := range e.given {
		if !slices.ContainsFunc(e.units, func(unit model.Unit) bool { return slices.Contains(given.Labels, unit.Label) }) {
			return fault.Input("--compare: none of the units of %s (%s) is in the recording; give them the recording's labels", given.name, prose.List(given.Labels))
		}
	}
	return nil
}

// match pairs a given model's units with the recording's, by label.
func (w *width) match(given givenModel) *fitted {
	fit, part := &fitted{binarised: given.Binarised}, subset{whole: given.Model}
	var missing []model.Unit
	for _, unit := range w.units {
		if position := slices.Index(given.Labels, unit.Label); position >= 0 {
			fit.Units, part.positions = append(fit.Units, unit), append(part.positions, position)
		} else {
			missing = append(missing, unit)
		}
	}
	fit.Converged, fit.predictor, fit.partOfModel = true, part, len(fit.Units) < len(given.Labels)
	fit.Notef("Not fitted: this is the model in %s.", given.name)
	fit.Notes = append(fit.Notes, given.Notes...)
	fit.NoteUnits("Not in the model", missing)
	if fit.partOfModel {
		fit.Notef("The recording has %s of its %s.", prose.Number(len(fit.Units)), prose.Count(len(given.Labels), "unit"))
	}
	return fit
}

// subset is a model seen through some of its units.
type subset struct {
	whole     *spec.Model
	positions []int
}

func (s subset) Predict(ctx context.Context, query model.Query) (*model.Prediction, error) {
	query.Pairs, query.Triplets = pick(s.positions, query.Pairs), pick(s.positions, query.Triplets)
	predicted, err := s.whole.Predict(ctx, query)
	if err == nil {
		predicted.Mean = pick(predicted.Mean, s.positions)
	}
	return predicted, err
}

func pick[T any](values []T, positions []int) []T {
	picked := make([]T, len(positions))
	for a, position := range positions {
		picked[a] = values[position]
	}
	return picked
}
