// Package timing makes the tables on structure in time: correlograms, cumulant densities,
// cumulants of fourth order and cumulants across trials. Most take a second pass over the counts.
package timing

import (
	"context"
	"math"
	"slices"

	"kappa/analysis/internal/discover"
	"kappa/analysis/internal/sets"
	"kappa/analysis/internal/view"
	"kappa/cumulant"
	"kappa/family"
	"kappa/internal/rank"
	"kappa/model"
	"kappa/schemas"
)

// topSets is how many of the strongest triplets stand in for sets that the user did not choose.
const topSets = 10

// Run returns those of the tables that the settings ask for. Their sums share one pass.
func Run(ctx context.Context, v *view.View, found *discover.Results) (*view.Tables, error) {
	tables := v.NewTables()
	chosen := chooseSets(v, found, &tables.Notes)
	// Densities do not depend on the bin width, so the first width ranks their sets.
	withDensities := v.Settings.MaxLag > 0 && v.Bin() == v.Settings.Bins[0]
	densities, quadruplets, trials := v.NewTables(), v.NewTables(), v.NewTables()
	steps := []view.Step{
		func(ctx context.Context, v *view.View) error { return addQuadruplets(ctx, v, chosen, quadruplets) },
		func(ctx context.Context, v *view.View) error { return addTrials(ctx, v, trials) },
	}
	if withDensities {
		steps = append(steps, func(ctx context.Context, v *view.View) error {
			return addSecondOrder(ctx, v, densities)
		})
	}
	if err := v.Share(ctx, steps...); err != nil {
		return nil, err
	}
	tables.Append(densities, quadruplets, trials)
	view.Add(tables, correlogramRows(v, found)...)
	if withDensities {
		// The sums of third order are too large to hold all at once, so they are taken as they are written.
		tables.Later(func(ctx context.Context, out family.Output) error { return writeThirdOrder(ctx, v, chosen, out) })
	}
	return tables, nil
}

// chooseSets returns the user's sets, or with densities the strongest triplets,
// each followed by the quadruplet that it most likely belongs to.
func chooseSets(v *view.View, found *discover.Results, notes *schemas.Notes) (chosen []sets.Set) {
	for _, labels := range v.Settings.Sets {
		chosen = sets.AppendNew(chosen, sets.Labelled(v.Units, labels))
	}
	if chosen != nil || v.Settings.MaxLag == 0 {
		return chosen
	}
	for _, triplet := range rank.First(found.Top(), topSets) {
		chosen = append(chosen, triplet)
		if fourth, exists := bestFourth(v, found, triplet); exists {
			chosen = sets.AppendNew(chosen, slices.Concat(triplet, sets.Set{fourth}).Sorted())
		}
	}
	if chosen == nil {
		notes.Info("No triplet is significant, so there are no densities of third order or cumulants of fourth; " +
			"--sets chooses units for them.")
	}
	return chosen
}

// bestFourth returns the unit whose weakest triplet with two of the three is strongest.
func bestFourth(v *view.View, found *discover.Results, three []model.Unit) (best model.Unit, exists bool) {
	i := three[0].Index
	j := three[1].Index
	k := three[2].Index
	bestZ := math.Inf(-1)
	for _, unit := range found.Triplets.Units {
		if slices.Contains(three, unit) || v.IsConstant(unit) {
			continue
		}
		with := func(a, b int) float64 { return found.Screen.Triplet(a, b, unit.Index).Z }
		if z := min(with(i, j), with(i, k), with(j, k)); z > bestZ {
			best, bestZ, exists = unit, z, true
		}
	}
	return best, exists
}

func addQuadruplets(ctx context.Context, v *view.View, chosen []sets.Set, tables *view.Tables) error {
	var sums []*cumulant.Quadruplet
	var rows []schemas.Quadruplet
	for _, u := range chosen {
		if len(u) != 4 {
			continue
		}
		indices := [4]int{u[0].Index, u[1].Index, u[2].Index, u[3].Index}
		sums = append(sums, cumulant.NewQuadruplet(indices, v.Plain.Bins(), v.Settings.DriftWindow))
		rows = append(rows, schemas.Quadruplet{
			Scope: v.Scope, UnitI: u[0].Label, UnitJ: u[1].Label, UnitK: u[2].Label, UnitL: u[3].Label,
		})
	}
	if sums == nil {
		return nil
	}
	if err := v.Replay(ctx, v.Bin(), view.Into(sums...)); err != nil {
		return err
	}
	for r, quadruplet := range sums {
		row := &rows[r]
		row.K4 = schemas.Nullable(quadruplet.K4())
		row.K4Local = schemas.Nullable(quadruplet.LocalK4())
		coincidences, fits := quadruplet.Coincidences()
		if fits {
			row.Coincidences = &coincidences
		}
		if !fits || coincidences > 0 { // without any, the jackknife's error collapses
			row.SE = schemas.Nullable(quadruplet.K4Error())
		}
	}
	view.Add(tables, rows...)
	return nil
}
