package estimator

import (
	"context"
	"math"
	"slices"
	"time"

	"kappa/cumulant"
	"kappa/internal/fault"
	"kappa/model"
	"kappa/model/hawkes"
	"kappa/pipeline/internal/stage"
	"kappa/schemas"
)

// topSets is how many of the strongest triplets stand in for sets that the user did not choose.
const topSets = 10

// replays reports whether the counts of a width are needed for a second pass.
func replays(settings schemas.Settings, width time.Duration) bool {
	lagBin, lags := settings.Lags()
	return lags > 0 && width == lagBin || slices.Contains(settings.Bins, width) && (lags+len(settings.Sets)+len(settings.Align) > 0 || len(settings.Models) > 0) ||
		width == hawkes.LagBin && stage.NeedsLags(settings)
}

func (e *estimator) checkSets() error {
	settings := e.session.Settings
	for i, labels := range [][]string{slices.Concat(settings.Sets...), settings.Align, settings.MaxEntUnits} {
		for _, label := range labels {
			if !slices.ContainsFunc(e.units, func(unit model.Unit) bool { return unit.Label == label }) {
				return fault.Input("%s: there is no unit %q among those selected; 'kappa inspect' lists the units", []string{"--sets", "--align", "--maxent-units"}[i], label)
			}
		}
	}
	return nil
}

// labelled returns the units with these labels, which must exist.
func (e *estimator) labelled(labels []string) (units []model.Unit) {
	for _, label := range labels {
		units = append(units, e.units[slices.IndexFunc(e.units, func(unit model.Unit) bool { return unit.Label == label })])
	}
	return units
}

// reportTimeStructure reports all that takes a second pass over the counts.
func (w *width) reportTimeStructure(ctx context.Context, triplets *findings) error {
	if w.lane.spool == nil {
		return nil
	}
	w.progress("time structure", 0, 0)
	sets := w.chooseSets(triplets)
	// Densities do not depend on the bin width, so the first width ranks their sets.
	if settings := w.session.Settings; settings.MaxLag > 0 && w.sums.width == settings.Bins[0] {
		if err := w.reportDensities(ctx, sets); err != nil {
			return err
		}
	}
	if err := w.reportQuadruplets(ctx, sets); err != nil {
		return err
	}
	return w.reportTrials(ctx)
}

// chooseSets returns the user's sets, or with densities the strongest triplets,
// each followed by the quadruplet that it most likely belongs to.
func (w *width) chooseSets(found *findings) (sets [][]model.Unit) {
	for _, labels := range w.session.Settings.Sets {
		sets = appendNew(sets, w.labelled(labels))
	}
	if sets != nil || w.session.Settings.MaxLag == 0 {
		return sets
	}
	for _, top := range found.top[:min(len(found.top), topSets)] {
		positions := []int{int(top[0]), int(top[1]), int(top[2])}
		sets = append(sets, pick(found.units, positions))
		if fourth := w.bestFourth(found, positions); fourth >= 0 {
			sets = appendNew(sets, pick(found.units, slices.Sorted(slices.Values(append(positions, fourth)))))
		}
	}
	if sets == nil {
		w.notes.Info("No triplet is significant, so there are no densities of third order or cumulants of fourth; --sets chooses units for them.")
	}
	return sets
}

func appendNew(sets [][]model.Unit, set []model.Unit) [][]model.Unit {
	if slices.ContainsFunc(sets, func(other []model.Unit) bool { return slices.Equal(other, set) }) {
		return sets
	}
	return append(sets, set)
}

// bestFourth returns the position of the unit whose weakest triplet with two of the three is strongest, or -1.
func (w *width) bestFourth(found *findings, three []int) int {
	members := pick(found.units, three)
	i, j, k := members[0].Index, members[1].Index, members[2].Index
	best, bestZ := -1, math.Inf(-1)
	for position, unit := range found.units {
		if slices.Contains(three, position) || !found.testable[position] {
			continue
		}
		if z := min(w.screen.Triplet(i, j, unit.Index).Z, w.screen.Triplet(i, k, unit.Index).Z, w.screen.Triplet(j, k, unit.Index).Z); z > bestZ {
			best, bestZ = position, z
		}
	}
	return best
}

func (w *width) reportQuadruplets(ctx context.Context, sets [][]model.Unit) error {
	var sums []stretchSums
	var rows []schemas.Quadruplet
	for _, u := range sets {
		if len(u) == 4 {
			sums = append(sums, cumulant.NewQuadruplet([4]int{u[0].Index, u[1].Index, u[2].Index, u[3].Index}, w.sums.plain.Bins(), w.session.Settings.DriftWindow))
			rows = append(rows, schemas.Quadruplet{Scope: w.scope, UnitI: u[0].Label, UnitJ: u[1].Label, UnitK: u[2].Label, UnitL: u[3].Label})
		}
	}
	if sums == nil {
		return nil
	}
	if err := w.lane.replayInto(ctx, w.segment, sums); err != nil {
		return err
	}
	for r := range rows {
		q, row := sums[r].(*cumulant.Quadruplet), &rows[r]
		row.K4, row.K4Local = number(q.K4()), number(q.LocalK4())
		coincidences, fits := q.Coincidences()
		if fits {
			row.Coincidences = &coincidences
		}
		if !fits || coincidences > 0 { // without any, the jackknife's error collapses
			row.SE = number(q.K4Error())
		}
	}
	return w.out.Send(ctx, schemas.RowsOf(rows...))
}
