package timing

import (
	"context"
	"math"
	"slices"
	"time"

	"kappa/analysis/internal/view"
	"kappa/cumulant"
	"kappa/family"
	"kappa/model"
	"kappa/schemas"
)

// maxWaiting is how many counts are gathered before they are summed.
const maxWaiting = 1 << 18

// aligned sums over trials, for each bin of a trial apart. The units are numbered
// by their place in the list of those chosen.
type aligned struct {
	chosen []model.Unit
	sums   []*cumulant.Sums
	// waiting has a row for each trial that has not been summed yet.
	waiting []cumulant.Counts
	entries int
}

// add takes the next bins of a stretch.
func (a *aligned) add(block family.Block) error {
	if !block.Stretch.TrialStart {
		return nil
	}
	c := block.Counts
	for int64(len(a.sums)) < c.To {
		a.sums = append(a.sums, cumulant.NewSums(len(a.chosen)))
		a.waiting = append(a.waiting, cumulant.Counts{})
	}
	for bin := c.From; bin < c.To; bin++ {
		counts, trials := c.Within(bin, bin+1), &a.waiting[bin]
		for place, unit := range a.chosen {
			if e, fired := slices.BinarySearch(counts.Unit, uint32(unit.Index)); fired {
				trials.Bin = append(trials.Bin, trials.To)
				trials.Unit = append(trials.Unit, uint32(place))
				trials.Count = append(trials.Count, counts.Count[e])
				a.entries++
			}
		}
		trials.To++
	}
	if a.entries < maxWaiting {
		return nil
	}
	return a.flush()
}

func (a *aligned) flush() error {
	for bin, trials := range a.waiting {
		if err := a.sums[bin].Add(trials); err != nil {
			return err
		}
	}
	clear(a.waiting)
	a.entries = 0
	return nil
}

func addTrials(ctx context.Context, v *view.View, tables *view.Tables) error {
	unwanted := func(unit model.Unit) bool { return !slices.Contains(v.Settings.Align, unit.Label) }
	a := &aligned{chosen: slices.DeleteFunc(slices.Clone(v.Units), unwanted)}
	if len(a.chosen) == 0 {
		return nil
	}
	if err := v.Replay(ctx, v.Bin(), a.add); err != nil {
		return err
	}
	if err := a.flush(); err != nil {
		return err
	}
	var start time.Duration
	if v.Settings.TrialWindow != nil {
		start = v.Settings.TrialWindow[0]
	}
	view.Stream(tables, func(yield func(schemas.TrialCumulant) bool) {
		for bin, sums := range a.sums {
			for _, row := range trialRows(v, start+time.Duration(bin)*v.Bin(), a.chosen, sums) {
				if !yield(row) {
					return
				}
			}
		}
	})
	return nil
}

func trialRows(
	v *view.View, at time.Duration, chosen []model.Unit, sums *cumulant.Sums,
) (rows []schemas.TrialCumulant) {
	trials := float64(sums.Bins())
	errors := cumulant.NewErrors(sums, nil)
	add := func(sum, k, se float64, places ...int) {
		row := schemas.TrialCumulant{
			Scope: v.Scope, TimeNS: int64(at), Trials: sums.Bins(),
			Order: int64(len(places)), UnitI: chosen[places[0]].Label,
			Moment: schemas.Nullable(sum / trials), Cumulant: schemas.Nullable(k), SE: schemas.Nullable(se),
		}
		for a, column := range []**string{&row.UnitJ, &row.UnitK}[:len(places)-1] {
			*column = &chosen[places[a+1]].Label
		}
		rows = append(rows, row)
	}
	for i := range chosen {
		add(float64(sums.Spikes(i)), sums.K1(i), math.Sqrt(sums.K2(i, i)/trials), i)
		for j := i; j < len(chosen); j++ {
			add(float64(sums.PairSum(i, j)), sums.K2(i, j), errors.Pair(i, j), i, j)
			for k := j; k < len(chosen) && v.Settings.Order >= 3; k++ {
				product := math.NaN()
				if sum, fits := sums.TripletSum(i, j, k); fits {
					product = float64(sum)
				}
				add(product, sums.K3(i, j, k), errors.Triplet(i, j, k), i, j, k)
			}
		}
	}
	return rows
}
