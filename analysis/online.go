package analysis

import (
	"context"
	"slices"
	"sort"

	"kappa/analysis/internal/discover"
	"kappa/analysis/internal/view"
	"kappa/family"
	"kappa/schemas"
)

// Review is what a whole analysis of a running session leaves for later snapshots of it. One call of [Refresh] and
// one of [NewReview] may use it at a time.
type Review struct {
	scopes map[schemas.Scope]*reviewed
	// room is how many more bytes the shuffles may take.
	room int64
}

// reviewed is the part of one scope.
type reviewed struct {
	tests discover.Carried
	// next is the first bin that the shuffles have yet to see.
	next int64
	// starts holds [family.Fit.Start] of each family.
	starts map[string]any
}

// NewReview writes the tables that [Refresh] leaves out: the fits, the verdict, the correlograms and the evidence.
// It returns their notes. It passes over all the counts, and so takes the longer, the longer the session is.
// The fits start from those of an earlier review, which may be nil.
func NewReview(ctx context.Context, s *Snapshot, earlier *Review, out family.Output) (*Review, []schemas.Note, error) {
	e := newEngine(s, out, nil)
	e.test = discover.Run
	review := &Review{scopes: map[schemas.Scope]*reviewed{}, room: e.work.Kept()}
	if err := e.runWithModels(ctx, earlier, review); err != nil {
		return nil, nil, err
	}
	for w, width := range s.Settings.Bins {
		for _, segment := range s.Segments {
			if own := review.scopes[schemas.Scope{BinNS: int64(width), Segment: segment.Name}]; own != nil {
				own.next = e.endOfWindows(w)
			}
		}
	}
	return review, e.notes, nil
}

// Refresh writes the measurements and the tests of a snapshot, and returns their notes. Its cost does not grow with
// the length of the session. The triplets that the latest review shuffled go on being shuffled, and its suspects
// stay suspect. That review may be nil, and must otherwise be of an earlier snapshot.
func Refresh(ctx context.Context, s *Snapshot, latest *Review, out family.Output) ([]schemas.Note, error) {
	e := newEngine(s, out, nil)
	e.measures = true
	e.test = func(ctx context.Context, v *view.View) (*discover.Results, error) {
		own := latest.of(v.Scope)
		earlier, since := own.tests, e.selectionOf(v.Segment)
		since.From = own.next
		own.tests.Shuffles = nil // a pass that fails leaves them half done
		found, err := discover.Refresh(ctx, v, earlier, e.replayOf(since))
		if err != nil {
			return nil, err
		}
		own.tests.Shuffles = found.Carry().Shuffles
		own.next = e.endOfWindows(slices.Index(s.Settings.Bins, v.Bin()))
		return found, nil
	}
	if err := e.run(ctx); err != nil {
		return nil, err
	}
	return e.notes, e.writeExcerpt()
}

// endOfWindows returns the bin after the last whole drift window at a width. Windows restart in each stretch.
func (e *engine) endOfWindows(width int) int64 {
	end := e.Segments[0].Sums[width].Plain.Bins()
	stretches := e.counts.Grid(e.Settings.Bins[width]).Stretches
	open := sort.Search(len(stretches), func(s int) bool { return stretches[s].To > end })
	if open == len(stretches) {
		return end
	}
	return end - (end-stretches[open].From)%int64(e.Settings.SteadyBins())
}

// of returns an empty part for a scope that the review lacks. The review may be nil.
func (r *Review) of(scope schemas.Scope) *reviewed {
	if r == nil || r.scopes[scope] == nil {
		return &reviewed{}
	}
	return r.scopes[scope]
}

func (r *Review) startOf(scope schemas.Scope, name string) any { return r.of(scope).starts[name] }

// keep does nothing to a nil review. Scopes whose shuffles find no room are tested from the sums alone.
func (r *Review) keep(o *outcome) {
	if r == nil {
		return
	}
	own := &reviewed{tests: o.found.Carry(), starts: map[string]any{}}
	r.room -= own.tests.Shuffles.Bytes()
	if r.room < 0 {
		own.tests.Shuffles = nil
	}
	for name, fit := range o.fitted {
		own.starts[name] = fit.Start
	}
	r.scopes[o.view.Scope] = own
}
