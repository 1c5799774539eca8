package estimator

import (
	"context"
	"math"
	"slices"
	"time"

	"kappa/cumulant"
	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/model"
	"kappa/pipeline/internal/stage"
	"kappa/schemas"
)

const maxTrialBins = 10_000

// checkTrials refuses an alignment that cannot be made, before any work if the trials are known by then.
func (e *estimator) checkTrials(ended bool) error {
	settings := e.session.Settings
	if len(settings.Align) == 0 || e.session.Live && !ended {
		return nil
	}
	if !slices.Contains(e.session.Epochs.TrialStart, true) {
		return fault.Input("--align needs trials whose start was observed; give them with --epochs or --intervals")
	}
	for _, l := range e.lanes[:len(settings.Bins)] {
		for _, s := range l.layout.Stretches {
			if s.TrialStart && s.To-s.From > maxTrialBins {
				return fault.Input("--align: the trial at %v has %s of %v, and the limit is %s; widen --bin, or give a shorter --trial-window",
					s.Start, prose.Count(s.To-s.From, "bin"), time.Duration(l.layout.Width), prose.Number(maxTrialBins))
			}
		}
	}
	return nil
}

// aligned sums over trials, for each bin of a trial apart. The units are numbered
// by their place in the list of those chosen.
type aligned struct {
	chosen []model.Unit
	sums   []*cumulant.Sums
	// waiting has a row for each trial that has not been summed yet.
	waiting []cumulant.Counts
	entries int
}

// add takes the next bins of a trial.
func (a *aligned) add(c cumulant.Counts) error {
	for int64(len(a.sums)) < c.To {
		a.sums, a.waiting = append(a.sums, cumulant.NewSums(len(a.chosen))), append(a.waiting, cumulant.Counts{})
	}
	for bin := c.From; bin < c.To; bin++ {
		counts, trials := c.Within(bin, bin+1), &a.waiting[bin]
		for place, unit := range a.chosen {
			if e, fired := slices.BinarySearch(counts.Unit, uint32(unit.Index)); fired {
				trials.Bin, trials.Unit, trials.Count = append(trials.Bin, trials.To), append(trials.Unit, uint32(place)), append(trials.Count, counts.Count[e])
				a.entries++
			}
		}
		trials.To++
	}
	if a.entries < leastBlock {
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

func (w *width) reportTrials(ctx context.Context) error {
	settings := w.session.Settings
	a := &aligned{chosen: slices.DeleteFunc(slices.Clone(w.units), func(unit model.Unit) bool { return !slices.Contains(settings.Align, unit.Label) })}
	if len(a.chosen) == 0 {
		return nil
	}
	if err := w.lane.replay(ctx, w.segment, func(s stage.Stretch, c cumulant.Counts, _ bool) error {
		if !s.TrialStart {
			return nil
		}
		return a.add(c)
	}); err != nil {
		return err
	}
	if err := a.flush(); err != nil {
		return err
	}
	var start time.Duration
	if settings.TrialWindow != nil {
		start = settings.TrialWindow[0]
	}
	return sendRows(ctx, w.out, func(yield func(schemas.TrialCumulant) bool) {
		for bin, sums := range a.sums {
			for _, row := range w.trialRows(start+time.Duration(bin)*w.sums.width, a.chosen, sums) {
				if !yield(row) {
					return
				}
			}
		}
	})
}

func (w *width) trialRows(at time.Duration, chosen []model.Unit, sums *cumulant.Sums) (rows []schemas.TrialCumulant) {
	trials, errors := float64(sums.Bins()), cumulant.NewErrors(sums, nil)
	add := func(sum, k, se float64, places ...int) {
		row := schemas.TrialCumulant{
			Scope: w.scope, TimeNS: int64(at), Trials: sums.Bins(), Order: int64(len(places)), UnitI: chosen[places[0]].Label,
			Moment: number(sum / trials), Cumulant: number(k), SE: number(se),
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
			for k := j; k < len(chosen) && w.session.Settings.Order >= 3; k++ {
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
