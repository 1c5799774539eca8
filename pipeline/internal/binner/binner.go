// Package binner is the second stage: it turns spikes into sparse counts, at
// every bin width in one pass, and keeps the ledger.
package binner

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sort"
	"time"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/pipeline/internal/stage"
	"kappa/schemas"
	"kappa/spike"
)

// maxHeld bounds the spikes that may wait for a watermark.
const maxHeld = 1 << 24

type event struct {
	time spike.Time
	unit uint32
}

type binner struct {
	session stage.Preamble
	out     stage.Sender
	grids   []*grid
	units   int
	// held lists, in time order, the spikes that the watermark has not reached.
	held      []event
	watermark spike.Time
}

// Run bins one session.
func Run(ctx context.Context, in stage.Receiver, out stage.Sender) error {
	session, err := stage.ReceivePreamble(ctx, in)
	if err != nil {
		return err
	}
	b := &binner{session: session, out: out, watermark: -spike.MaxTime}
	for _, width := range stage.Widths(session.Settings) {
		b.grids = append(b.grids, newGrid(width, session))
	}
	if err := session.Send(ctx, out); err != nil {
		return err
	}
	totals, err := stage.UntilClose(ctx, in, func(message schemas.Message) error {
		switch message := message.(type) {
		case schemas.Units:
			return b.addUnits(ctx, message)
		case schemas.Spikes:
			return b.addSpikes(ctx, message)
		}
		return stage.Unexpected(message)
	})
	if err != nil {
		return err
	}
	return b.close(ctx, totals)
}

func (b *binner) addUnits(ctx context.Context, units schemas.Units) error {
	if b.units += len(units.Label); b.units > spike.MaxUnits {
		return fault.Input("the session has more than %s units, the limit; split the recording", prose.Number(spike.MaxUnits))
	}
	return b.out.Send(ctx, units)
}

func (b *binner) addSpikes(ctx context.Context, spikes schemas.Spikes) error {
	sorted := true
	for s, t := range spikes.Time {
		sorted = sorted && (len(b.held) == 0 || b.held[len(b.held)-1].time <= t)
		if int(spikes.Unit[s]) >= b.units || !t.InRange() {
			return fmt.Errorf("the spike of unit index %d at %d ns has an unannounced unit or an impossible time", spikes.Unit[s], t)
		}
		b.held = append(b.held, event{t, spikes.Unit[s]})
	}
	if !spikes.Watermark.InRange() {
		return fmt.Errorf("the watermark %d ns is an impossible time", spikes.Watermark)
	}
	if !sorted {
		slices.SortFunc(b.held, func(x, y event) int { return cmp.Compare(x.time, y.time) })
	}
	if err := b.advance(spikes.Watermark); err != nil {
		return err
	}
	if len(b.held) > maxHeld {
		return fmt.Errorf("over %s spikes wait for a watermark; the source must advance it as it goes", prose.Number(maxHeld))
	}
	return b.sendClosed(ctx)
}

// advance counts the spikes up to the watermark, and closes the bins before it.
func (b *binner) advance(watermark spike.Time) error {
	b.watermark = max(b.watermark, watermark)
	ready := sort.Search(len(b.held), func(s int) bool { return b.held[s].time > b.watermark })
	for _, g := range b.grids {
		if err := g.add(b.held[:ready], b.units); err != nil {
			return err
		}
		open, _ := g.BinOf(b.watermark)
		g.closeBefore(open)
	}
	b.held = slices.Delete(b.held, 0, ready)
	return nil
}

func (b *binner) sendClosed(ctx context.Context) error {
	for _, g := range b.grids {
		if counts := g.take(); counts.To > counts.From {
			if err := b.out.Send(ctx, counts); err != nil {
				return err
			}
		}
	}
	return nil
}

// close ends the span. An interrupted session keeps only the bins that its
// watermark had closed, since the next may lack spikes.
func (b *binner) close(ctx context.Context, totals schemas.Close) error {
	if !totals.Last.InRange() {
		return fmt.Errorf("the last spike's time, %d ns, is impossible", totals.Last)
	}
	if !totals.Partial {
		if err := b.advance(totals.Last); err != nil {
			return err
		}
		for _, g := range b.grids {
			g.closeBefore(g.Bins(totals.Last))
		}
	}
	totals.Ledgers = nil
	for _, g := range b.grids[:len(b.session.Settings.Bins)] {
		ledger := g.ledger(b.session.Settings, totals, len(b.held))
		if err := b.audit(ledger, totals.Last); err != nil {
			return err
		}
		totals.Ledgers = append(totals.Ledgers, ledger)
		totals.Notes = append(totals.Notes, b.doubts(g, ledger, totals.Last)...)
	}
	if err := b.sendClosed(ctx); err != nil {
		return err
	}
	return b.out.Send(ctx, totals)
}

func (b *binner) audit(l schemas.Ledger, last spike.Time) error {
	if received := l.Binned + l.Outside + l.Late; received != l.Read-l.Filtered {
		return fmt.Errorf("the ledger does not balance: the source sent %d spikes and the binner received %d", l.Read-l.Filtered, received)
	}
	if l.Bins == 0 && !l.Partial {
		return fault.Input("%s: the span holds no whole bin of %v, with spikes from %v to %v; check --bin, and %s",
			b.session.Source, time.Duration(l.BinNS), b.session.First, last, b.bounds())
	}
	return nil
}

func (b *binner) doubts(g *grid, l schemas.Ledger, last spike.Time) []schemas.Note {
	notes := stage.Notes{BinNS: &l.BinNS}
	if l.Late > 0 {
		notes.Warn("Left out %s that came after the bin had closed. Sort the stream by time, or give it as a file.", prose.Count(l.Late, "late spike"))
	}
	// Silence in all units at once looks like correlation.
	if empty := g.beyond(b.session.First, last); empty > (spike.Time(l.Bins)*g.Width)/20+2*g.Width {
		notes.Warn("Of the span, %v lies before the first spike or after the last, and counts as observed silence. Check %s.", empty, b.bounds())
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
