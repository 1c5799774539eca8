// Package estimator is the third stage: it accumulates exact sums of the counts,
// and at the end of a session turns them into k-statistics, tests, fitted models
// and comparisons, as rows of the result tables.
package estimator

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"kappa/cumulant"
	"kappa/internal/version"
	"kappa/model"
	"kappa/model/hawkes"
	"kappa/pipeline/internal/stage"
	"kappa/schemas"
	"kappa/spike"
)

type estimator struct {
	session  schemas.Open
	out      stage.Sender
	progress stage.Progress

	// units is in natural order once the session closes, and qualities is by index.
	units     []model.Unit
	qualities []string
	plan      plan
	// widths is in the order of [stage.Widths].
	widths []*accumulator

	// network does not depend on the bin width, so it is fitted once.
	network *hawkes.Result
}

// Run estimates one session.
func Run(ctx context.Context, in stage.Receiver, out stage.Sender, progress stage.Progress) error {
	session, err := stage.ReceiveOpen(ctx, in)
	if err != nil {
		return err
	}
	e := &estimator{session: session, out: out, progress: progress}
	e.replan()
	if err := out.Send(ctx, session); err != nil {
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

// replan replaces the sums, which must not have seen a spike.
func (e *estimator) replan() {
	e.plan = newPlan(e.session.Settings, len(e.units))
	old := e.widths
	e.widths = nil
	for w, width := range stage.Widths(e.session.Settings) {
		e.widths = append(e.widths, newAccumulator(width, e.session.Settings, e.plan))
		if old != nil {
			e.widths[w].block = old[w].block
		}
	}
}

func (e *estimator) addUnits(units schemas.Units) error {
	first := len(e.units) == 0
	for _, label := range units.Label {
		e.units = append(e.units, model.Unit{Index: len(e.units), Label: label})
	}
	e.qualities = append(e.qualities, units.Quality...)
	if first {
		e.replan()
	}
	return e.plan.admit(len(e.units))
}

func (e *estimator) addCounts(counts schemas.Counts) error {
	w := slices.IndexFunc(e.widths, func(a *accumulator) bool { return a.width == counts.Width })
	if w < 0 || len(counts.Unit) > 0 && int(slices.Max(counts.Unit)) >= len(e.units) {
		return fmt.Errorf("the counts at %v have an unannounced width or unit", counts.Width)
	}
	if w == 0 {
		e.progress("counting", counts.To, counts.Expected)
	}
	return e.widths[w].add(counts)
}

func (e *estimator) close(ctx context.Context, totals schemas.Close) error {
	for _, a := range e.widths {
		if err := a.flush(); err != nil {
			return err
		}
	}
	slices.SortFunc(e.units, func(a, b model.Unit) int { return spike.CompareLabels(a.Label, b.Label) })
	if err := e.audit(totals.Ledgers); err != nil {
		return err
	}
	notes := totals.Notes
	for _, a := range e.widths[:len(e.session.Settings.Bins)] {
		w := e.newWidth(a)
		if err := w.report(ctx); err != nil {
			return err
		}
		notes = append(notes, w.notes.Rows...)
	}
	settings, err := json.Marshal(e.session.Settings)
	if err != nil {
		return err
	}
	session := schemas.Session{
		Source: e.session.Source, Format: e.session.Format, Partial: totals.Partial, Units: int64(len(e.units)),
		FirstNS: int64(e.session.First), LastNS: int64(totals.Last), Settings: string(settings), Version: version.String(),
	}
	return sendAll(ctx, e.out, rowsOf(totals.Ledgers...), rowsOf(notes...), rowsOf(session), totals)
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
		sums := e.widths[w].plain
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
