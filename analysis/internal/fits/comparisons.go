package fits

import (
	"context"
	"math"
	"slices"
	"strings"

	"kappa/analysis/internal/view"
	"kappa/family"
	"kappa/model"
	"kappa/schemas"
)

// stops names the ways in which a search ends.
var stops = map[model.Stop]string{
	model.Solved: schemas.StopSolved, model.StepLimit: schemas.StopStepLimit, model.Stalled: schemas.StopStalled,
}

// addFit adds a fit's rows of the tables comparisons, fit_parameters and fits.
func addFit(
	ctx context.Context, v *view.View, name string, fit *family.Fit, query model.Query, tables *view.Tables,
) error {
	row := schemas.Fit{Scope: v.Scope, Model: name, Units: int64(len(fit.Units)), Bins: new(v.Plain.Bins())}
	notes := model.Outcome{Notes: slices.Clone(fit.Notes)}
	if fit.Converged {
		row.Converged = fit.Stop == model.Solved
		row.Stop = new(stops[fit.Stop])
		if !row.Converged {
			notes.Notef("The search ended short of its tolerance. The model is valid, but may not be the best.")
		}
		predicted, err := fit.Predictor.Predict(ctx, query)
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case err != nil:
			notes.Notef("Predicts nothing at this bin width: %v.", err)
		default:
			view.Add(tables, compare(v, fit, query, predicted, &row)...)
		}
	}
	row.Notes = strings.Join(notes.Notes, "\n")
	var parameters []schemas.FitParameter
	for _, parameter := range fit.Parameters {
		parameter.Scope, parameter.Model = v.Scope, name
		parameters = append(parameters, parameter)
	}
	view.Add(tables, parameters...)
	view.Add(tables, row)
	return nil
}

// compare returns the comparisons, and sets the misfits in the fit's row.
func compare(
	v *view.View, fit *family.Fit, query model.Query, predicted *model.Prediction, summary *schemas.Fit,
) (rows []schemas.Comparison) {
	sums := v.Plain
	if fit.Binarised {
		sums = v.Binary
	}
	pairs, triplets := len(query.Pairs), len(query.Triplets)
	sets := len(fit.Units) + pairs*(pairs+1)/2 + triplets*(triplets+1)*(triplets+2)/6
	rows = make([]schemas.Comparison, 0, sets+len(predicted.Population))
	var misfits [4]misfit // by order
	for c := range model.Compare(sums, fit.Units, query, predicted) {
		c.Error = errorOf(v, c, fit.Binarised)
		misfits[c.Order].add(c)
		rows = append(rows, comparisonRow(summary, c, fit.Binarised))
	}
	summary.PairMisfit = misfits[2].rootMeanSquare()
	summary.TripletMisfit = misfits[3].rootMeanSquare()
	return rows
}

func comparisonRow(of *schemas.Fit, c model.Comparison, binarised bool) schemas.Comparison {
	row := schemas.Comparison{
		Scope: of.Scope, Model: of.Model, Order: int64(c.Order),
		Observed: schemas.Nullable(c.Observed), Predicted: schemas.Nullable(c.Predicted), SE: schemas.Nullable(c.Error),
	}
	switch {
	case c.Units == nil && binarised:
		row.Statistic = schemas.StatisticBinaryPopulation
	case c.Units == nil:
		row.Statistic = schemas.StatisticPopulation
	case binarised:
		row.Statistic = schemas.StatisticBinaryCumulant
	default:
		row.Statistic = schemas.StatisticCumulant
	}
	for a, column := range []**string{&row.UnitI, &row.UnitJ, &row.UnitK}[:len(c.Units)] {
		*column = &c.Units[a].Label
	}
	return row
}

// errorOf returns the error that the measurement has in its own table.
func errorOf(v *view.View, c model.Comparison, binarised bool) float64 {
	switch u := c.Units; {
	case u == nil && binarised:
		return v.Active.KError(c.Order)
	case u == nil:
		return v.Summed.KError(c.Order)
	case len(u) == 2 && !binarised:
		return v.PlainErrors.Pair(u[0].Index, u[1].Index)
	case len(u) == 3 && !binarised:
		return v.PlainErrors.Triplet(u[0].Index, u[1].Index, u[2].Index)
	}
	return c.Error
}

// misfit averages squared residuals, in standard errors, over sets of distinct units.
type misfit struct{ squares, count float64 }

func (m *misfit) add(c model.Comparison) {
	distinct := len(slices.Compact(slices.Clone(c.Units))) == c.Order
	if c.Error > 0 && distinct {
		z := (c.Observed - c.Predicted) / c.Error
		m.squares += z * z
		m.count++
	}
}

func (m misfit) rootMeanSquare() *float64 { return schemas.Nullable(math.Sqrt(m.squares / m.count)) }
