// Package analysis turns a snapshot of a session's sums into result rows: measurements, tests, fits,
// comparisons and the verdict. It knows nothing of how the sums arrived, or of where the rows go.
//
// [Run] gives every table. A session that is still running calls [Refresh] often, whose cost does not grow with its
// length, and [NewReview] seldom, for the rest.
//
// Each segment is analysed at each bin width, which is a scope. Its steps take values and return values: the baseline,
// the tests, the fits and the verdict, and last the rows. docs/architecture.md names every pass over the counts.
package analysis

import (
	"cmp"
	"context"
	"runtime"
	"slices"
	"sync"

	"kappa/analysis/internal/discover"
	"kappa/analysis/internal/fits"
	"kappa/analysis/internal/measure"
	"kappa/analysis/internal/verdict"
	"kappa/analysis/internal/view"
	"kappa/family"
	"kappa/internal/memory"
	"kappa/internal/parallel"
	"kappa/internal/record"
	"kappa/model"
	"kappa/schemas"
)

// Progress reports a step of the work. The total is 0 if it is unknown.
type Progress func(step string, done, total int64)

// Run writes the tables of a snapshot, and returns the rows of the notes table. Progress may be nil.
func Run(ctx context.Context, s *Snapshot, out family.Output, progress Progress) ([]schemas.Note, error) {
	e := newEngine(s, out, progress)
	e.test = discover.Run
	e.measures = true
	if err := e.runWithModels(ctx, nil, nil); err != nil {
		return nil, err
	}
	return e.notes, e.writeExcerpt()
}

// engine is one analysis of a snapshot.
type engine struct {
	*Snapshot
	out      family.Output
	progress Progress
	// test finds the significant sets of a scope.
	test func(context.Context, *view.View) (*discover.Results, error)
	// measures asks for the tables that the sums and the tests give. Models is nil unless the others are asked for.
	measures bool
	models   *models

	counts record.Source
	units  []model.Unit
	// work is the memory of one scope, and atOnce how many are analysed side by side.
	work   memory.Work
	atOnce int
	notes  []schemas.Note
}

func newEngine(s *Snapshot, out family.Output, progress Progress) *engine {
	e := &engine{Snapshot: s, out: out, counts: countsOf(s.History), units: s.orderedUnits()}
	e.work, e.atOnce = memory.WorkIn(cmp.Or(s.Spare, s.Settings.Memory))
	e.atOnce = min(e.atOnce, runtime.GOMAXPROCS(0)+1) // one more keeps the cores busy while rows are written
	if s.Settings.MaxLag > 0 {
		e.atOnce = 1 // the budget has room for the densities of one
	}
	var mutex sync.Mutex
	e.progress = func(step string, done, total int64) {
		mutex.Lock()
		defer mutex.Unlock()
		if progress != nil {
			progress(step, done, total)
		}
	}
	return e
}

// runWithModels starts the fits from an earlier review, and fills the next. Either may be nil.
func (e *engine) runWithModels(ctx context.Context, earlier, next *Review) (err error) {
	e.models, err = e.newModels(ctx)
	if err != nil {
		return err
	}
	e.models.earlier, e.models.next = earlier, next
	if err := e.run(ctx); err != nil {
		return err
	}
	e.progress("gathering the evidence", 0, 0)
	return e.models.evidence.WriteTables(ctx, e.out)
}

func (e *engine) run(ctx context.Context) error {
	for width := range e.Settings.Bins {
		if err := e.runWidth(ctx, width); err != nil {
			return err
		}
	}
	return nil
}

// runWidth analyses every segment at one bin width. The notes on all epochs come before those on the conditions.
func (e *engine) runWidth(ctx context.Context, width int) error {
	ofAll := &view.Tables{Notes: schemas.Notes{
		BinNS: new(int64(e.Settings.Bins[width])), Segment: &e.Segments[0].Name,
	}}
	segments := e.segmentsWithBins(width, &ofAll.Notes)
	if e.measures {
		warnOfEmptyTrials(e.counts.Grid(e.Settings.Bins[width]), &ofAll.Notes)
	}
	conditions := fits.NewConditions(e.Settings, e.work.Kept())
	var ofConditions []schemas.Note

	analyse := func(ctx context.Context, s int) (*outcome, error) { return e.analyse(ctx, e.view(segments[s], width)) }
	err := parallel.InOrder(ctx, len(segments), e.atOnce, analyse, func(o *outcome) error {
		if o.view.Segment == 0 {
			ofAll.Rows = append(ofAll.Rows, o.tables.Rows...)
		} else {
			ofConditions = append(ofConditions, o.tables.Rows...)
		}
		if e.models != nil {
			e.models.keep(o)
			conditions.Add(o.fitted)
		}
		return o.tables.Deliver(ctx, e.out)
	})
	if err != nil {
		return err
	}
	if e.models != nil && len(segments) > 2 {
		e.progress("comparing the conditions", 0, 0)
		if err := conditions.Compare(ctx, ofAll); err != nil {
			return err
		}
	}
	e.notes = slices.Concat(e.notes, ofAll.Rows, ofConditions)
	return ofAll.Deliver(ctx, e.out)
}

// segmentsWithBins returns that of all epochs, and the conditions that have a bin.
func (e *engine) segmentsWithBins(width int, notes *schemas.Notes) []int {
	segments := []int{0}
	for segment := 1; segment < len(e.Segments); segment++ {
		switch {
		case e.Segments[segment].Sums[width].Plain.Bins() > 0:
			segments = append(segments, segment)
		case e.measures:
			notes.Warn("The condition %q has no whole bin, and so no segment.", e.Segments[segment].Name)
		}
	}
	return segments
}

// outcome is what the analysis of one scope gives.
type outcome struct {
	view   *view.View
	found  *discover.Results
	fitted map[string]*family.Fit
	tables *view.Tables
}

// analyse takes one scope through its steps.
func (e *engine) analyse(ctx context.Context, v *view.View) (*outcome, error) {
	o := &outcome{view: v, tables: v.NewTables()}
	var halves *verdict.Split
	steps := []view.Step{func(ctx context.Context, v *view.View) (err error) {
		o.found, err = e.test(ctx, v)
		return err
	}}
	if e.models != nil {
		steps = append(steps, e.models.learnBaseline, func(ctx context.Context, v *view.View) (err error) {
			halves, err = verdict.NewSplit(ctx, v)
			return err
		})
	}
	e.progress("testing pairs and triplets", int64(v.Segment), int64(len(e.Segments)-1))
	if err := v.Share(ctx, steps...); err != nil {
		return nil, err
	}
	if e.measures {
		writing := func(done, total int64) { e.progress("writing triplets", done, total) }
		o.tables.Append(
			o.found.Notes(), measure.Units(v), o.found.Tables(v, writing), measure.Population(v, o.found),
			measure.Timeline(v))
	}
	if e.models == nil {
		return o, nil
	}
	e.progress("fitting and scoring the models", int64(v.Segment), int64(len(e.Segments)-1))
	return o, e.models.fit(ctx, o, halves)
}

func (e *engine) writeExcerpt() error {
	grid := e.counts.Grid(cmp.Or(e.ExcerptWidth, ExcerptWidth(e.Settings)))
	return measure.Excerpt(e.out, e.Excerpt, grid, e.Units)
}
