package binner

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/schemas"
	"kappa/spike"
)

// tally offers a snapshot of the closed bins, once every width has some.
func (b *binner) tally(ctx context.Context) error {
	if b.session.Snapshots == 0 || b.watermark-b.tallied < tallyStep || len(b.labels) == 0 {
		return nil
	}
	totals := schemas.Close{
		Partial:  true,
		Snapshot: true,
		Read:     b.received + b.filtered,
		Filtered: b.filtered,
		Last:     b.last,
	}
	if err := b.account(&totals); err != nil {
		return err
	}
	for _, ledger := range totals.Ledgers {
		if ledger.Bins == 0 {
			return nil
		}
	}
	b.tallied = b.watermark
	return b.out.Send(ctx, schemas.Tally{Totals: totals})
}

// close ends the span. An interrupted session keeps only the bins that its
// watermark had closed, since the next may lack spikes.
func (b *binner) close(ctx context.Context, totals schemas.Close) error {
	totals.Snapshot = false
	if b.session.Live {
		totals.Last = b.last
	}
	if !totals.Last.InRange() {
		return fmt.Errorf("the last spike's time, %d ns, is impossible", totals.Last)
	}
	if !totals.Partial {
		b.watermark = max(b.watermark, totals.Last)
		if err := b.release(b.watermark, spikes{}); err != nil {
			return err
		}
		for _, g := range b.grids {
			g.closeBefore(g.Bins(totals.Last))
		}
	}
	if err := cmp.Or(b.checkObserved(totals), b.account(&totals)); err != nil {
		return err
	}
	if err := b.sendClosed(ctx); err != nil {
		return err
	}
	b.monitor.pulse(b, true)
	return b.out.Send(ctx, totals)
}

// checkObserved refuses a live session in which no stretch ever began, or no unit was kept.
// The source's warnings say why.
func (b *binner) checkObserved(totals schemas.Close) error {
	if !b.session.Live || len(b.labels) > 0 && (len(b.session.Epochs.Start) > 0 || totals.Partial) {
		return nil
	}
	reasons := ""
	for _, note := range totals.Notes {
		if note.Level == schemas.LevelWarning {
			reasons += "\n" + note.Text
		}
	}
	if len(b.labels) == 0 {
		return fault.Input("%s: none of its spikes can be analysed%s", b.session.Source, reasons)
	}
	return fault.Input("%s: no trial or observed time began; check --ttl, --epochs and --start%s",
		b.session.Source, reasons)
}

func (b *binner) account(totals *schemas.Close) error {
	totals.Ledgers = nil
	for _, g := range b.grids[:len(b.session.Settings.Bins)] {
		ledger := g.ledger(b.session.Settings, *totals, len(b.held.times))
		if err := b.audit(ledger, totals.Last); err != nil {
			return err
		}
		totals.Ledgers = append(totals.Ledgers, ledger)
		totals.Notes = append(totals.Notes, b.doubts(g, ledger, totals.Last)...)
	}
	return nil
}

func (b *binner) audit(l schemas.Ledger, last spike.Time) error {
	if received := l.Binned + l.Outside + l.Late; received != l.Read-l.Filtered {
		return fmt.Errorf("the ledger does not balance: the source sent %d spikes and the binner received %d",
			l.Read-l.Filtered, received)
	}
	if l.Bins == 0 && !l.Partial {
		return fault.Input("%s: the span holds no whole bin of %v, with spikes from %v to %v; check --bin, and %s",
			b.session.Source, time.Duration(l.BinNS), b.session.First, last, b.bounds())
	}
	return nil
}

func (b *binner) doubts(g *grid, l schemas.Ledger, last spike.Time) []schemas.Note {
	notes := schemas.Notes{BinNS: &l.BinNS}
	if l.Late > 0 {
		remedy := "Sort the stream by time, or give it as a file."
		if b.session.Live {
			remedy = "Send the clock later, or give the rig a longer holdback."
		}
		notes.Warn("Left out %s that came after the bin had closed. %s", prose.Count(l.Late, "late spike"), remedy)
	}
	// Silence in all units at once looks like correlation.
	if empty := g.beyond(b.session.First, last); empty > (spike.Time(l.Bins)*g.Width)/20+2*g.Width {
		notes.Warn("Of the span, %v lies before the first spike or after the last, and counts as observed silence. "+
			"Check %s.", empty, b.bounds())
	}
	return notes.Rows
}

// bounds names what fixed the span.
func (b *binner) bounds() string {
	if b.session.HasEpochs {
		return "the epochs"
	}
	return "--start and --stop"
}
