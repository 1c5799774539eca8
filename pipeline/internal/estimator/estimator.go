// Package estimator is the third stage: it accumulates exact sums of the counts,
// and at the end of a session turns them into k-statistics, tests, fitted models
// and comparisons, as rows of the result tables.
package estimator

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"kappa/cumulant"
	"kappa/internal/version"
	"kappa/model"
	"kappa/pipeline/internal/stage"
	"kappa/schemas"
	"kappa/spike"
)

type estimator struct {
	session  stage.Preamble
	given    []givenModel
	out      stage.Sender
	progress stage.Progress

	// units is in natural order once the session closes, and qualities is by index.
	units     []model.Unit
	qualities []string
	plan      plan
	// segments starts with that of all epochs. It is nil until the sums are planned.
	segments    []*segment
	byCondition map[string]*segment
	// lanes is in the order of [stage.Widths].
	lanes []*lane
}

// Run estimates one session.
func Run(ctx context.Context, in stage.Receiver, out stage.Sender, progress stage.Progress) (err error) {
	e := &estimator{out: out, progress: progress}
	if e.session, err = stage.ReceivePreamble(ctx, in); err != nil {
		return err
	}
	if err := (stage.Preamble{Open: e.session.Open}).Send(ctx, out); err != nil {
		return err
	}
	if e.given, err = parseGiven(e.session.Models); err != nil {
		return err
	}
	for w, width := range stage.Widths(e.session.Settings) {
		l := &lane{layout: stage.NewLayout(e.session, width), take: e.accumulate(w)}
		if replays(e.session.Settings, width) {
			l.spool = &spool{}
		}
		defer l.spool.close()
		e.lanes = append(e.lanes, l)
	}
	if err := e.checkTrials(); err != nil {
		return err
	}
	totals, err := stage.UntilClose(ctx, in, func(message schemas.Message) error {
		switch message := message.(type) {
		case schemas.Units:
			return e.addUnits(message)
		case schemas.Counts:
			return e.addCounts(message)
		}
		return stage.Unexpected(message)
	})
	if err != nil {
		return err
	}
	return e.close(ctx, totals)
}

// planOnce makes the sums for the first units that are announced.
func (e *estimator) planOnce() {
	if e.segments != nil {
		return
	}
	e.plan, e.byCondition = e.newPlan(), map[string]*segment{}
	e.segments = []*segment{e.newSegment(0, schemas.SegmentAll)}
	for _, condition := range e.session.Conditions() {
		e.byCondition[condition] = e.newSegment(len(e.segments), condition)
		e.segments = append(e.segments, e.byCondition[condition])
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
	}
	return e.lanes[w].add(cumulant.Counts{From: counts.From, To: counts.To, Bin: counts.Bin, Unit: counts.Unit, Count: counts.Count})
}

// reportWidth reports every segment at one bin width, and returns the notes.
func (e *estimator) reportWidth(ctx context.Context, w int) (notes []schemas.Note, err error) {
	all := e.newWidth(e.segments[0], w)
	reported := []*width{all}
	for _, segment := range e.segments[1:] {
		if segment.widths[w].plain.Bins() == 0 {
			all.notes.Warn("The condition %q has no whole bin, and so no segment.", segment.name)
		} else {
			reported = append(reported, e.newWidth(segment, w))
		}
	}
	for _, one := range reported {
		if err := one.report(ctx); err != nil {
			return nil, err
		}
	}
	if err := reportCoding(ctx, all, reported[1:]); err != nil {
		return nil, err
	}
	for _, one := range reported {
		notes = append(notes, one.notes.Rows...)
	}
	return notes, nil
}

func (e *estimator) epochRows(yield func(schemas.Epoch) bool) {
	bound := func(t spike.Time) *int64 {
		if t == spike.MaxTime || t == -spike.MaxTime {
			return nil
		}
		return new(int64(t))
	}
	epochs := e.session.Epochs
	for i, start := range epochs.Start {
		row := schemas.Epoch{StartNS: bound(start), StopNS: bound(epochs.Stop[i]), TrialStart: epochs.TrialStart[i]}
		if epochs.Condition[i] != "" {
			row.Condition = &epochs.Condition[i]
		}
		if !yield(row) {
			return
		}
	}
}

func (e *estimator) close(ctx context.Context, totals schemas.Close) error {
	e.planOnce()
	for _, l := range e.lanes {
		if err := l.flush(true); err != nil {
			return err
		}
	}
	slices.SortFunc(e.units, func(a, b model.Unit) int { return spike.CompareLabels(a.Label, b.Label) })
	if err := cmp.Or(e.audit(totals.Ledgers), e.checkChoices()); err != nil {
		return err
	}
	notes := totals.Notes
	for w := range e.session.Settings.Bins {
		more, err := e.reportWidth(ctx, w)
		if err != nil {
			return err
		}
		notes = append(notes, more...)
	}
	if err := sendRows(ctx, e.out, e.epochRows); err != nil {
		return err
	}
	settings, err := json.Marshal(e.session.Settings)
	if err != nil {
		return err
	}
	session := schemas.Session{
		Source: e.session.Source, Format: e.session.Format, Partial: totals.Partial, Units: int64(len(e.units)),
		FirstNS: int64(e.session.First), LastNS: int64(totals.Last), Settings: string(settings), Version: version.String(),
	}
	return sendAll(ctx, e.out, schemas.RowsOf(totals.Ledgers...), schemas.RowsOf(notes...), schemas.RowsOf(session), totals)
}

// audit checks the ordered units for repeats, and the sums against the binner's ledgers.
func (e *estimator) audit(ledgers []schemas.Ledger) error {
	for u := 1; u < len(e.units); u++ {
		if e.units[u].Label == e.units[u-1].Label {
			return fmt.Errorf("the source announced the unit %q twice", e.units[u].Label)
		}
	}
	if len(ledgers) != len(e.session.Settings.Bins) {
		return errors.New("the session closed without a ledger for each bin width")
	}
	for w, ledger := range ledgers {
		sums := e.segments[0].widths[w].plain
		if spikes := spikesOf(sums, e.units); spikes != ledger.Binned || sums.Bins() != ledger.Bins {
			return fmt.Errorf("the ledger does not balance: the binner counted %d spikes in %d bins, and the estimator %d in %d", ledger.Binned, ledger.Bins, spikes, sums.Bins())
		}
	}
	return nil
}

func spikesOf(sums *cumulant.Sums, units []model.Unit) (total int64) {
	for _, unit := range units {
		total += sums.Spikes(unit.Index)
	}
	return total
}
