// Package fits fits each chosen family of models, and sets its predictions beside the measurements.
package fits

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"kappa/analysis/internal/view"
	"kappa/family"
	"kappa/family/catalog"
	"kappa/internal/prose"
	"kappa/model"
	"kappa/schemas"
)

// Result is one family's fit, with its rows and its model files.
type Result struct {
	*family.Fit
	Tables *view.Tables
}

// Family fits one family to the data of a view, and compares its predictions for a panel.
func Family(ctx context.Context, v *view.View, chosen family.Family, data *family.Data, panel Panel) (Result, error) {
	fit, err := chosen.Fit(ctx, data)
	if err != nil {
		return Result{}, err
	}
	tables := v.NewTables()
	if fit.Tables != nil {
		tables.Later(func(_ context.Context, out family.Output) error { return fit.Tables(out) })
	}
	if err := addFit(ctx, v, chosen.About().Name, fit, panel.query(v, fit.Units), tables); err != nil {
		return Result{}, err
	}
	return Result{fit, tables}, addFiles(v, fit, tables)
}

func addFiles(v *view.View, fit *family.Fit, tables *view.Tables) error {
	if fit.Files == nil {
		return nil
	}
	files, err := fit.Files()
	if err != nil {
		return err
	}
	var rows []schemas.ModelText
	for _, file := range files {
		name := fileName(v, file)
		for _, piece := range prose.Pieces(file.Text) {
			rows = append(rows, schemas.ModelText{File: name, Text: piece})
		}
	}
	view.Add(tables, rows...)
	return nil
}

func fileName(v *view.View, file family.File) string {
	name := file.Name
	if !file.AnyWidth {
		name += "-" + strings.Replace(v.Bin().String(), "µ", "u", 1)
	}
	// The number keeps conditions apart once their names are cut short, or lose their case.
	if v.Segment > 0 {
		name += fmt.Sprintf("-%d-%.12s", v.Segment, v.Scope.Segment)
	}
	return name + ".toml"
}

// Pool fits the models in which all units are alike, and returns their tables, if there are any.
func Pool(ctx context.Context, v *view.View) (*view.Tables, error) {
	var fitters []family.PoolFitter
	for _, chosen := range catalog.Chosen(v.Settings) {
		if fitter, ok := chosen.(family.PoolFitter); ok {
			fitters = append(fitters, fitter)
		}
	}
	silent := func(unit model.Unit) bool { return v.Plain.Active(unit.Index) == 0 }
	units := len(slices.DeleteFunc(slices.Clone(v.Units), silent))
	if units < 3 || fitters == nil {
		return nil, nil
	}
	histogram := v.Active.Whole().Population()
	pool := &family.Pool{Scope: v.Scope, Bins: histogram.Bins()}
	for active := range units + 1 {
		observed := float64(histogram.Holding(uint64(active))) / float64(histogram.Bins())
		pool.Observed = append(pool.Observed, observed)
		pool.Rows = append(pool.Rows, schemas.ActiveCount{Scope: v.Scope, Active: int64(active), Observed: observed})
	}
	tables := v.NewTables()
	for _, fitter := range fitters {
		if err := fitter.FitPool(ctx, pool, tables, &tables.Notes); err != nil {
			return nil, err
		}
	}
	view.Add(tables, pool.Rows...)
	return tables, nil
}
