package estimator

import (
	"context"
	"math"
	"slices"
	"strings"

	"kappa/internal/prose"
	"kappa/model"
	"kappa/schemas"
)

// A predicted cumulant costs thousands of times more than a measured one, so
// comparisons cover all pairs and all triplets of this many units.
const panelPairUnits, panelTripletUnits = 256, 32

// panel lists the units whose pairs and whose triplets are compared.
type panel struct{ pairs, triplets []model.Unit }

// choosePanel gives up to half of the triplet places to the strongest
// discoveries, and all other places to the most active units.
func (w *width) choosePanel(found *findings) panel {
	fill := func(chosen, candidates []model.Unit, size int) []model.Unit {
		for _, unit := range candidates {
			if len(chosen) < size && !slices.Contains(chosen, unit) {
				chosen = append(chosen, unit)
			}
		}
		return chosen
	}
	var p panel
	for _, set := range found.top {
		if len(p.triplets) <= panelTripletUnits/2-len(set) {
			p.triplets = fill(p.triplets, []model.Unit{found.units[set[0]], found.units[set[1]], found.units[set[2]]}, panelTripletUnits)
		}
	}
	p.triplets = fill(p.triplets, w.byActivity(found.units), panelTripletUnits)
	p.pairs = fill(slices.Clone(p.triplets), w.byActivity(w.units), panelPairUnits)
	if len(p.triplets) < len(found.units) {
		w.notes.Info("Comparisons cover the pairs of %s and the triplets of %d: those of the strongest triplets, then the most active.", prose.Count(len(p.pairs), "unit"), len(p.triplets))
	} else if len(p.pairs) < len(w.units) {
		w.notes.Info("Comparisons cover the pairs of the %d most active units.", len(p.pairs))
	}
	return p
}

// query asks a model for the part of the panel that it covers, and for the
// population count only if it covers every unit that adds to it.
func (w *width) query(covered []model.Unit, p panel) model.Query {
	query := model.Query{Bin: w.sums.width.Seconds(), Population: spikesOf(w.sums.plain, covered) == spikesOf(w.sums.plain, w.units)}
	for a, unit := range covered {
		if slices.Contains(p.pairs, unit) {
			query.Pairs = append(query.Pairs, a)
		}
		if slices.Contains(p.triplets, unit) {
			query.Triplets = append(query.Triplets, a)
		}
	}
	return query
}

func (w *width) reportFit(ctx context.Context, name string, fit *fitted, p panel) error {
	row := schemas.Fit{Scope: w.scope, Model: name, Converged: fit.Converged, Units: int64(len(fit.Units))}
	if fit.Converged {
		query := w.query(fit.Units, p)
		query.Population = query.Population && !fit.partOfModel
		switch predicted, err := fit.predictor.Predict(ctx, query); {
		case ctx.Err() != nil:
			return ctx.Err()
		case err != nil:
			fit.Notef("Predicts nothing at this bin width: %v.", err)
		default:
			if err := w.sendComparisons(ctx, &row, fit, query, predicted); err != nil {
				return err
			}
		}
	}
	row.Notes = strings.Join(fit.Notes, "\n")
	for i := range fit.parameters {
		fit.parameters[i].Scope, fit.parameters[i].Model = w.scope, name
	}
	return sendAll(ctx, w.out, schemas.RowsOf(fit.parameters...), schemas.RowsOf(row))
}

// sendComparisons also sets the misfits in the fit's row.
func (w *width) sendComparisons(ctx context.Context, summary *schemas.Fit, fit *fitted, query model.Query, predicted *model.Prediction) error {
	sums, joint, population := w.sums.plain, schemas.StatisticCumulant, schemas.StatisticPopulation
	if fit.binarised {
		sums, joint, population = w.sums.binary, schemas.StatisticBinaryCumulant, schemas.StatisticBinaryPopulation
	}
	var misfits [4]misfit
	err := sendRows(ctx, w.out, func(yield func(schemas.Comparison) bool) {
		for c := range model.Compare(sums, fit.Units, query, predicted) {
			c.Error = w.errorOf(c, fit.binarised)
			row := schemas.Comparison{
				Scope: w.scope, Model: summary.Model, Statistic: population, Order: int64(c.Order),
				Observed: number(c.Observed), Predicted: number(c.Predicted), SE: number(c.Error),
			}
			for a, column := range []**string{&row.UnitI, &row.UnitJ, &row.UnitK}[:len(c.Units)] {
				row.Statistic, *column = joint, &c.Units[a].Label
			}
			misfits[c.Order].add(c)
			if !yield(row) {
				return
			}
		}
	})
	summary.PairMisfit, summary.TripletMisfit = misfits[2].rootMeanSquare(), misfits[3].rootMeanSquare()
	return err
}

// errorOf returns the error that the measurement has in its own table.
func (w *width) errorOf(c model.Comparison, binarised bool) float64 {
	switch u := c.Units; {
	case u == nil && binarised:
		return w.sums.active.KError(c.Order)
	case u == nil:
		return w.sums.summed.KError(c.Order)
	case len(u) == 2 && !binarised:
		return w.plainErrors.Pair(u[0].Index, u[1].Index)
	case len(u) == 3 && !binarised:
		return w.plainErrors.Triplet(u[0].Index, u[1].Index, u[2].Index)
	}
	return c.Error
}

// misfit averages squared residuals, in standard errors, over sets of distinct units.
type misfit struct{ squares, count float64 }

func (m *misfit) add(c model.Comparison) {
	if c.Error > 0 && len(slices.Compact(slices.Clone(c.Units))) == c.Order {
		z := (c.Observed - c.Predicted) / c.Error
		m.squares += z * z
		m.count++
	}
}

func (m misfit) rootMeanSquare() *float64 { return number(math.Sqrt(m.squares / m.count)) }
