// Package estimator is the third stage: it accumulates exact sums of the counts,
// and at each snapshot and the end of a session turns them into k-statistics, tests, fitted models
// and comparisons, as rows of the result tables.
package estimator

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"kappa/cumulant"
	"kappa/internal/codec"
	"kappa/model"
	"kappa/pipeline/internal/stage"
	"kappa/schemas"
	"kappa/spike"
)

// Job is an estimator's part in one run.
type Job struct {
	stage.Link
	Progress stage.Progress
	// Shard is 0 for the estimator that reports. The others only keep their part of the third-order sums.
	Shard int
	// Deposit leaves the final state of another shard for the first, and Collect waits for it.
	Deposit func(ctx context.Context, code func(*codec.Codec)) error
	Collect func(ctx context.Context, shard int, code func(*codec.Codec)) error
}

type estimator struct {
	job     Job
	session stage.Preamble
	given   []givenModel
	out     stage.Sender
	// progress is never nil.
	progress stage.Progress

	// units is in natural order while results are reported, and qualities is by index.
	units     []model.Unit
	qualities []string
	plan      plan
	// segments starts with that of all epochs. It is nil until the sums are planned.
	segments    []*segment
	byCondition map[string]*segment
	// lanes is in the order of [stage.Widths].
	lanes []*lane

	watch *watch
}

// Run estimates one session.
func Run(ctx context.Context, job Job) error {
	session, err := stage.ReceivePreamble(ctx, job.In)
	if err != nil {
		return err
	}
	e, err := newEstimator(job, session)
	if err != nil {
		return err
	}
	defer e.release()
	if job.Shard == 0 {
		if err := cmp.Or(e.openResults(ctx), e.checkTrials(false)); err != nil {
			return err
		}
	}
	totals, err := job.UntilClose(ctx, e.code, func(message schemas.Message) error {
		switch message := message.(type) {
		case schemas.Units:
			return e.addUnits(message)
		case schemas.Marks:
			return e.addMarks(message)
		case schemas.Counts:
			return e.addCounts(message)
		case schemas.Tally:
			return e.offerSnapshot(ctx, message.Totals)
		}
		return stage.Unexpected(message)
	})
	if err != nil {
		return err
	}
	return e.close(ctx, totals)
}

func newEstimator(job Job, session stage.Preamble) (e *estimator, err error) {
	e = &estimator{job: job, session: session, progress: job.Progress, watch: newWatch(job.Link, session.Open)}
	if e.out = e.watch; e.progress == nil {
		e.progress = func(string, int64, int64) {}
	}
	for w, width := range stage.Widths(session.Settings) {
		l := &lane{layout: stage.NewLayout(session, width), take: e.accumulate(w)}
		if job.Shard == 0 && replays(session.Settings, width) {
			l.spool = &spool{}
		}
		e.lanes = append(e.lanes, l)
	}
	e.given, err = parseGiven(session.Models)
	return e, err
}

func (e *estimator) release() {
	for _, l := range e.lanes {
		l.spool.close()
	}
}

// planOnce makes the sums for the first units that are announced.
func (e *estimator) planOnce() {
	if e.segments == nil {
		e.plan = e.newPlan()
		e.makeSegments()
	}
}

func (e *estimator) makeSegments() {
	e.segments, e.byCondition = []*segment{e.newSegment(0, schemas.SegmentAll)}, map[string]*segment{}
	for _, condition := range e.session.Conditions() {
		e.byCondition[condition] = e.newSegment(len(e.segments), condition)
		e.segments = append(e.segments, e.byCondition[condition])
	}
}

// code describes the state for a checkpoint.
func (e *estimator) code(c *codec.Codec) {
	e.session.CodeMarks(c)
	codec.JSON(c, &e.units, &e.qualities)
	e.plan.code(c)
	planned := e.segments != nil
	if codec.Bool(c, &planned); planned && c.Reading() {
		e.makeSegments()
	}
	for _, s := range e.segments {
		for _, a := range s.widths {
			a.code(c)
		}
	}
	for _, l := range e.lanes {
		l.layout.Follow(e.session)
		l.code(c)
	}
}

// segmentsOf returns the segments that a stretch counts in.
func (e *estimator) segmentsOf(s stage.Stretch) []*segment {
	if own := e.byCondition[s.Condition]; own != nil {
		return []*segment{e.segments[0], own}
	}
	return e.segments[:1]
}

func (e *estimator) accumulate(w int) func(stage.Stretch, cumulant.Counts, bool) error {
	return func(s stage.Stretch, c cumulant.Counts, ended bool) error {
		for _, segment := range e.segmentsOf(s) {
			if err := segment.widths[w].add(c); err != nil {
				return err
			}
			if ended {
				segment.widths[w].endStretch()
			}
		}
		return nil
	}
}

func (e *estimator) addUnits(units schemas.Units) error {
	for _, label := range units.Label {
		e.units = append(e.units, model.Unit{Index: len(e.units), Label: label})
	}
	e.qualities = append(e.qualities, units.Quality...)
	e.planOnce()
	cubed := min(len(e.units), e.plan.tripletUnits)
	for _, l := range e.lanes[:len(e.session.Settings.Bins)] {
		l.blockEntries = min(cubed*cubed*cubed/64, largestBlock)
	}
	if e.session.Last != nil { // no more units will come
		if err := e.checkChoices(); err != nil {
			return err
		}
	}
	return e.plan.admit(len(e.units))
}

func (e *estimator) addMarks(marks schemas.Marks) error {
	if err := e.session.Mark(marks, -spike.MaxTime); err != nil {
		return err
	}
	for _, l := range e.lanes {
		l.layout.Follow(e.session)
	}
	return nil
}

// checkChoices refuses what was asked of units that the session lacks.
func (e *estimator) checkChoices() error {
	return cmp.Or(e.checkGiven(), e.checkSets())
}

// laneOf returns the index of a width's lane, or -1.
func (e *estimator) laneOf(width time.Duration) int {
	return slices.IndexFunc(e.lanes, func(l *lane) bool { return l.layout.Width == spike.Time(width) })
}

func (e *estimator) addCounts(counts schemas.Counts) error {
	w := e.laneOf(counts.Width)
	if w < 0 || len(counts.Unit) > 0 && int(slices.Max(counts.Unit)) >= len(e.units) {
		return fmt.Errorf("the counts at %v have an unannounced width or unit", counts.Width)
	}
	if w == 0 {
		e.progress("counting", counts.To, counts.Expected)
		e.watch.pulse(e.lanes[0].layout.Interval(0, counts.To).Stop, false)
	}
	c := cumulant.Counts{From: counts.From, To: counts.To, Bin: counts.Bin, Unit: counts.Unit, Count: counts.Count}
	e.lanes[w].keepExcerpt(c)
	return e.lanes[w].add(c)
}
