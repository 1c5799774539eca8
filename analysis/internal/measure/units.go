// Package measure makes the tables that describe single units, the population and its course in time.
package measure

import (
	"kappa/analysis/internal/view"
	"kappa/cumulant"
	"kappa/internal/prose"
	"kappa/schemas"
	"kappa/spike"
)

// highestOrder is that of the population's k-statistics. An error of that order needs one bin more.
const highestOrder = 6

// Units returns the table units, and notes why any statistic of the view is null.
func Units(v *view.View) *view.Tables {
	tables := v.NewTables()
	explainNulls(v, &tables.Notes)
	v.Baseline.Explain(&tables.Notes)
	var rows []schemas.Unit
	for _, unit := range v.Units {
		counts := v.Plain.Unit(unit.Index)
		k1, k2 := counts.K(1), counts.K(2)
		row := schemas.Unit{
			Scope: v.Scope, Unit: unit.Label, Spikes: v.Plain.Spikes(unit.Index),
			RateHz: schemas.Nullable(k1 / v.Bin().Seconds()),
			K1:     schemas.Nullable(k1),
			K2:     schemas.Nullable(k2),
			K3:     schemas.Nullable(counts.K(3)),
			K4:     schemas.Nullable(counts.K(4)),
			Fano:   schemas.Nullable(k2 / k1),
		}
		describe(&row, v.Details[unit.Index])
		rows = append(rows, row)
	}
	view.Add(tables, rows...)
	return tables
}

// describe adds what the source knows of a unit to its row.
func describe(row *schemas.Unit, unit spike.Unit) {
	row.Quality = nullIfEmpty(unit.Quality)
	row.Name = nullIfEmpty(unit.Name)
	row.Channel = nullIfEmpty(unit.Channel)
	row.Group = nullIfEmpty(unit.Group)
	row.DepthUM = unit.DepthUM
	row.Region = nullIfEmpty(unit.Region)
}

func nullIfEmpty(text string) *string {
	if text == "" {
		return nil
	}
	return &text
}

func explainNulls(v *view.View, notes *schemas.Notes) {
	bins := v.Plain.Bins()
	if bins <= highestOrder {
		notes.Warn("With only %s, statistics of a higher order than that are null, "+
			"and so are the errors of that order.",
			prose.Count(bins, "bin"))
	}
	if bins < cumulant.JackknifeBlocks {
		notes.Info("The errors of the population count need %d bins, and are null.", cumulant.JackknifeBlocks)
	}
	var constant []string
	for _, unit := range v.Units {
		if v.IsConstant(unit) {
			constant = append(constant, unit.Label)
		}
	}
	if len(constant) > 0 {
		notes.Warn("Correlations and q are null for units that are silent or constant in the span: %s.",
			prose.List(constant))
	}
}
