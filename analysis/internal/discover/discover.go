// Package discover tests every pair and every triplet against the baseline, and makes their tables.
package discover

import (
	"context"

	"kappa/analysis/internal/sets"
	"kappa/analysis/internal/view"
	"kappa/cumulant"
	"kappa/family"
	"kappa/internal/parallel"
	"kappa/internal/prose"
	"kappa/model"
)

// Results is what the later steps of the analysis need to know of the tests.
type Results struct {
	Pairs    *Pairs
	Triplets *Triplets
	// Drift is nil without drift correction, or if no triplet was tested.
	Drift *Drift
	// Screen tests any further set.
	Screen *cumulant.Screen
	// doubts is nil unless the findings could be examined for artefacts.
	doubts sets.Doubts
	notes  *view.Tables
}

// Run makes the tests, and examines what they find for artefacts.
func Run(ctx context.Context, v *view.View) (*Results, error) {
	r, err := Test(ctx, v)
	if err != nil {
		return nil, err
	}
	var doubts sets.Doubts
	err = parallel.All(ctx,
		func(ctx context.Context) error { return r.measureDrift(ctx, v) },
		func(ctx context.Context) (err error) {
			doubts, err = r.findSuspects(ctx, v)
			return err
		})
	r.doubt(doubts)
	return r, err
}

// Test makes the tests alone, which takes at most one pass.
func Test(ctx context.Context, v *view.View) (*Results, error) {
	r := newResults(v)
	var pass cumulant.Pass
	switch {
	case v.Settings.Order < 3 || !v.Baseline.Shuffles():
	case v.CanReplay(v.Bin()):
		pass = v.Replay.Pass(ctx, v.Bin())
	default:
		r.notes.Info("The counts of this run were not kept, so triplets were tested from the sums alone, " +
			"which finds fewer among bursty units. A new run of the same recording makes the shuffle test.")
	}
	err := r.testTriplets(v, pass != nil, func(units []int) (*cumulant.TripletTests, error) {
		return r.Screen.TestTriplets(ctx, units, pass)
	})
	if err != nil {
		return nil, err
	}
	if unshuffled := r.Triplets.unshuffled(); unshuffled > 0 {
		r.notes.Info("Too many triplets stand out for each to be shuffled. Of the significant ones, %s were tested "+
			"from the sums alone, which is the more cautious test.", prose.Number(unshuffled))
	}
	return r, nil
}

// Carried is what the results of [Run] leave for later snapshots of the same session. Either part may be nil.
type Carried struct {
	Shuffles *cumulant.Shuffles
	Doubts   sets.Doubts
}

// Carry returns what [Refresh] goes on from.
func (r *Results) Carry() Carried {
	if r.Triplets.tests == nil {
		return Carried{Doubts: r.doubts}
	}
	return Carried{r.Triplets.tests.Shuffles(), r.doubts}
}

// Refresh makes the tests at a cost that does not grow with the session. It adds the counts that came since to the
// earlier shuffles, and keeps the earlier doubts.
func Refresh(ctx context.Context, v *view.View, earlier Carried, since family.Replay) (*Results, error) {
	r := newResults(v)
	err := r.testTriplets(v, earlier.Shuffles != nil, func(units []int) (*cumulant.TripletTests, error) {
		return r.Screen.RetestTriplets(ctx, units, earlier.Shuffles, since.Pass(ctx, v.Bin()))
	})
	if err != nil {
		return nil, err
	}
	r.doubt(earlier.Doubts)
	return r, r.measureDrift(ctx, v)
}

func newResults(v *view.View) *Results {
	r := &Results{Screen: v.Baseline.Screen(), notes: v.NewTables()}
	r.Pairs = testPairs(v, r.Screen)
	if v.Settings.Order >= 3 && v.TripletUnits < len(v.Units) {
		r.notes.Warn("Third order covers %s of %s, which is what fits in --memory.",
			v.Leading(v.TripletUnits), prose.Count(len(v.Units), "unit"))
	}
	return r
}

func (r *Results) doubt(doubts sets.Doubts) {
	r.doubts = doubts
	r.Pairs.Doubts = doubts
	r.Triplets.Doubts = doubts
}

// Examined reports whether it is known which findings are suspect.
func (r *Results) Examined() bool { return r.doubts != nil }

// Top returns the leading triplets: the specific ones, then the others, and suspects only if there is room.
func (r *Results) Top() []sets.Set { return r.Triplets.Strongest(topTriplets) }

// Inform returns a view's data with the findings, for the families.
func (r *Results) Inform(v *view.View) *family.Data {
	data := v.Data
	if r.Triplets.Tested > 0 {
		data.TripletTests, data.Triplets = r.Triplets.tests, r.Triplets.forFamilies()
	}
	if r.Examined() {
		data.Suspect = func(ctx context.Context, sets [][]model.Unit) ([]*string, error) {
			return examineSets(ctx, v, sets)
		}
	}
	return &data
}

// Notes returns what the tests have to say of themselves.
func (r *Results) Notes() *view.Tables { return r.notes }

// Tables returns pairs, triplets and top_triplets. Progress is told how far the triplets have been written.
func (r *Results) Tables(v *view.View, progress func(done, total int64)) *view.Tables {
	tables := v.NewTables()
	view.Stream(tables, pairRows(v, r.Pairs))
	if v.Settings.Order >= 3 {
		addTriplets(tables, v, r.Triplets, progress)
	}
	return tables
}
