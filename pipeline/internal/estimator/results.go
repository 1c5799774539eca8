package estimator

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"kappa/cumulant"
	"kappa/internal/version"
	"kappa/model"
	"kappa/pipeline/internal/stage"
	"kappa/schemas"
	"kappa/spike"
)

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
	if e.session.Live && len(epochs.Start) == 1 && !epochs.TrialStart[0] && epochs.Condition[0] == "" {
		return // one unbroken span, which the ledger gives
	}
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

// openResults starts an edition of the results, which replaces any before it.
func (e *estimator) openResults(ctx context.Context) error {
	if e.watch.open {
		return nil
	}
	return stage.Preamble{Open: e.session.Open}.Send(ctx, e.out)
}

func (e *estimator) close(ctx context.Context, totals schemas.Close) error {
	if err := e.settle(totals); err != nil {
		return err
	}
	if e.job.Shard > 0 {
		return e.job.Deposit(ctx, e.code)
	}
	if err := cmp.Or(e.checkChoices(), e.checkTrials(true)); err != nil {
		return err
	}
	for shard := 1; shard < e.session.Shards; shard++ {
		if err := e.gather(ctx, shard); err != nil {
			return err
		}
	}
	return e.report(ctx, totals)
}

// settle brings the sums up to the binner's totals.
func (e *estimator) settle(totals schemas.Close) error {
	e.planOnce()
	for _, l := range e.lanes {
		if err := l.flush(l.layout.Extent(l.block.To, totals.Last), !totals.Snapshot); err != nil {
			return err
		}
	}
	slices.SortFunc(e.units, func(a, b model.Unit) int { return spike.CompareLabels(a.Label, b.Label) })
	return e.audit(totals.Ledgers)
}

func (e *estimator) gather(ctx context.Context, shard int) error {
	e.progress("waiting for shards", int64(shard), int64(e.session.Shards))
	other, err := newEstimator(Job{Shard: shard}, e.session)
	if err != nil {
		return err
	}
	if err := e.job.Collect(ctx, shard, other.code); err != nil {
		return err
	}
	for s, segment := range e.segments {
		for w := range e.session.Settings.Bins {
			if err := segment.widths[w].gather(other.segments[s].widths[w]); err != nil {
				return err
			}
		}
	}
	return nil
}

// report sends one whole edition of the results.
func (e *estimator) report(ctx context.Context, totals schemas.Close) error {
	if err := e.openResults(ctx); err != nil {
		return err
	}
	for _, s := range e.segments {
		s.hawkes, s.saved = nil, map[string]bool{}
	}
	notes := totals.Notes
	for w := range e.session.Settings.Bins {
		more, err := e.reportWidth(ctx, w)
		if err != nil {
			return err
		}
		notes = append(notes, more...)
	}
	if err := cmp.Or(sendRows(ctx, e.out, e.epochRows), e.reportExcerpt(ctx)); err != nil {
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
