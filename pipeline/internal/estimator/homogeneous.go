package estimator

import (
	"cmp"
	"context"
	"slices"

	"kappa/internal/modelfile/dgfile"
	"kappa/model"
	"kappa/model/dg"
	"kappa/model/maxent"
	"kappa/schemas"
)

// reportHomogeneous fits the models in which all units are alike to the number of active ones.
func (w *width) reportHomogeneous(ctx context.Context) error {
	settings, histogram := w.session.Settings, w.sums.active.Whole().Population()
	n := len(slices.DeleteFunc(slices.Clone(w.units), func(unit model.Unit) bool { return w.sums.plain.Active(unit.Index) == 0 }))
	if n < 3 || !settings.Fits(schemas.ModelDG) && !settings.Fits(schemas.ModelMaxEnt) {
		return nil
	}
	rows, observed := make([]schemas.ActiveCount, n+1), make([]float64, n+1)
	for k := range rows {
		observed[k] = float64(histogram.Holding(uint64(k))) / float64(histogram.Bins())
		rows[k] = schemas.ActiveCount{Scope: w.scope, Active: int64(k), Observed: observed[k]}
	}
	fill := func(column func(*schemas.ActiveCount) **float64, probabilities []float64) {
		for k := range probabilities {
			*column(&rows[k]) = &probabilities[k]
		}
	}
	var poolRows []schemas.DGPool
	if settings.Fits(schemas.ModelDG) {
		var pool *dg.Pool
		if found, ok := dg.FitPool(observed); ok {
			pool = &found
			fill(func(row *schemas.ActiveCount) **float64 { return &row.DG }, pool.Counts(n).Probabilities())
		} else {
			w.notes.Info("No homogeneous Gaussian pool has the variance of the number of active units, so dg_pool has no predictions.")
		}
		poolRows = dgfile.PoolRows(w.scope, observed, histogram.Bins(), pool, n)
	}
	var parameters []schemas.FitParameter
	targets := []float64{maxent.CountMoment(observed, 1), maxent.CountMoment(observed, 2), maxent.CountMoment(observed, 3)}
	for extra, name := range []string{"pairwise", "triplet"} {
		if !settings.Fits(schemas.ModelMaxEnt) {
			break
		}
		m, err := maxent.FitHomogeneous(ctx, n, 0, targets[:2+extra]...)
		if err != nil {
			w.notes.Info("The number of active units lies at the edge of what a homogeneous %s model can have, so active_counts has none.", name)
			continue
		}
		fill(func(row *schemas.ActiveCount) **float64 {
			return []**float64{&row.MaxEntPairwise, &row.MaxEntTriplet}[extra]
		}, m.P)
		for p, symbol := range []string{"h", "j", "g"}[:2+extra] {
			parameters = append(parameters, schemas.FitParameter{Scope: w.scope, Model: schemas.ModelMaxEnt, Parameter: "homogeneous_" + name + "_" + symbol, Value: &m.Theta[p]})
		}
	}
	return cmp.Or(ctx.Err(), sendRows(ctx, w.out, slices.Values(rows)), sendAll(ctx, w.out, schemas.RowsOf(poolRows...), schemas.RowsOf(parameters...)))
}
