// Package binner is the second stage: it turns spikes into sparse counts, at
// every bin width in one pass, and keeps the ledger. What it sends depends on
// what it received and on nothing else, so a second binner can take over anywhere.
package binner

import (
	"context"
	"fmt"
	"sort"

	"kappa/analysis"
	"kappa/internal/archive"
	"kappa/internal/codec"
	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/pipeline/internal/stage"
	"kappa/schemas"
	"kappa/spike"
)

const (
	// maxHeld bounds the spikes that may wait for a watermark.
	maxHeld = 1 << 24
	// tallyStep is the recorded time between the chances of a snapshot.
	tallyStep = 1e9
	// punctualSpan is the recorded time without a late spike after which the next is news again.
	punctualSpan = 60e9
)

type binner struct {
	session stage.Preamble
	out     stage.Sender
	monitor *monitor
	warn    func(text string)
	grids   []*grid
	labels  []string
	// held lists, in time order, the spikes that the watermark has not reached.
	held spikes
	// last is the time of the last spike that was not late, and tallied the watermark of the last tally.
	watermark, last, tallied spike.Time
	received, filtered       int64
	// lateAt is the watermark at the last late spike. It only spaces the warnings, and is in no checkpoint.
	lateAt spike.Time
}

// Run bins one session.
func Run(ctx context.Context, link stage.Link) error {
	session, err := stage.ReceivePreamble(ctx, link.In)
	if err != nil {
		return err
	}
	b := &binner{
		session:   session,
		out:       link.Out,
		monitor:   newMonitor(link.Pulse),
		warn:      link.Warn,
		watermark: -spike.MaxTime,
		last:      session.First,
		tallied:   session.First,
	}
	for _, width := range analysis.Widths(session.Settings) {
		b.grids = append(b.grids, newGrid(width, session))
	}
	if err := session.Send(ctx, b.out); err != nil {
		return err
	}
	totals, err := link.UntilClose(ctx, b.code, func(message schemas.Message) error {
		switch message := message.(type) {
		case schemas.Units:
			return b.addUnits(ctx, message)
		case schemas.Marks:
			return b.addMarks(ctx, message)
		case schemas.Spikes:
			return b.addSpikes(ctx, message)
		case schemas.LeftOut:
			return b.addLeftOut(message)
		case schemas.Warnings: // which are for the archive, and for a sender that resumes
			return nil
		}
		return stage.Unexpected(message)
	})
	if err != nil {
		return err
	}
	return b.close(ctx, totals)
}

func (b *binner) code(c *codec.Codec) {
	b.session.CodeMarks(c)
	codec.JSON(c, &b.labels)
	b.held.code(c)
	codec.Int(c, &b.watermark, &b.last, &b.tallied)
	codec.Int(c, &b.received, &b.filtered)
	for _, g := range b.grids {
		g.Follow(b.session)
		g.code(c)
	}
}

func (b *binner) addUnits(ctx context.Context, units schemas.Units) error {
	b.labels = append(b.labels, units.Label...)
	if len(b.labels) > spike.MaxUnits {
		return fault.Input("the session has more than %s units, the limit; split the recording",
			prose.Number(spike.MaxUnits))
	}
	return b.out.Send(ctx, units)
}

func (b *binner) addMarks(ctx context.Context, marks schemas.Marks) error {
	open := max(len(b.session.Epochs.Start)-1, 0)
	if err := b.session.Mark(marks, b.watermark); err != nil {
		return err
	}
	for _, g := range b.grids {
		g.follow(b.session, open)
	}
	return b.out.Send(ctx, marks)
}

// addLeftOut lets the span run to the last spike of any unit, as a file's does, so that a replay has the same bins.
func (b *binner) addLeftOut(message schemas.LeftOut) error {
	if !b.session.Live {
		return stage.Unexpected(message)
	}
	for s, t := range message.Time {
		if message.Reason[s] == archive.Unselected && t >= b.watermark {
			b.last = max(b.last, t)
		}
	}
	return nil
}

func (b *binner) addSpikes(ctx context.Context, message schemas.Spikes) error {
	if !message.Watermark.InRange() {
		return fmt.Errorf("the watermark %d ns is an impossible time", message.Watermark)
	}
	b.received += int64(len(message.Time))
	b.filtered += message.Filtered
	from := b.watermark
	if n := len(b.held.times); n > 0 {
		from = max(from, b.held.times[n-1])
	}
	arrived := spikes{message.Time, message.Unit}
	if !arrived.isOrderly(from, len(b.labels)) {
		if err := b.hold(arrived); err != nil {
			return err
		}
		arrived = spikes{}
	}
	if n := len(arrived.times); n > 0 {
		b.last = max(b.last, arrived.times[n-1])
	}
	b.watermark = max(b.watermark, message.Watermark)
	upTo := b.watermark
	if b.session.Live { // a mark may still come at the watermark
		upTo--
	}
	if err := b.release(upTo, arrived); err != nil {
		return err
	}
	if len(b.held.times) > maxHeld {
		return fmt.Errorf("over %s spikes wait for a watermark; the source must advance it as it goes",
			prose.Number(maxHeld))
	}
	if err := b.sendClosed(ctx); err != nil {
		return err
	}
	b.monitor.pulse(b, false)
	return b.tally(ctx)
}

// hold checks spikes one by one, and sorts them in among those that wait.
func (b *binner) hold(arrived spikes) error {
	for s, t := range arrived.times {
		switch {
		case int(arrived.units[s]) >= len(b.labels) || !t.InRange():
			return fmt.Errorf("the spike of unit index %d at %d ns has an unannounced unit or an impossible time",
				arrived.units[s], t)
		case t < b.watermark && b.session.Live: // late at every width alike, as the archive has it
			for _, g := range b.grids {
				g.late++
			}
			b.warnOfLate(t)
		default:
			b.held.append(arrived.times[s:s+1], arrived.units[s:s+1])
			b.last = max(b.last, t)
		}
	}
	b.held.sort()
	return nil
}

// warnOfLate tells of a rig's late spikes whenever they set in, and again at each power of ten.
func (b *binner) warnOfLate(t spike.Time) {
	late := b.grids[0].late
	power := int64(1)
	for power < late {
		power *= 10
	}
	setsIn := b.watermark-b.lateAt > punctualSpan
	b.lateAt = b.watermark
	if (setsIn || late == power) && b.warn != nil {
		b.warn(fmt.Sprintf("So far, %s came behind the clock, the last by %v. "+
			"Late spikes are archived, but not analysed.", prose.Count(late, "spike"), b.watermark-t))
	}
}

// release counts the spikes up to a time, and closes the bins before the watermark. Those that have just arrived
// come after all that are held, and are counted where they lie.
func (b *binner) release(upTo spike.Time, arrived spikes) error {
	waiting, err := b.count(b.held, upTo)
	if err != nil {
		return err
	}
	arrived, err = b.count(arrived, upTo)
	if err != nil {
		return err
	}
	if len(waiting.times) < len(b.held.times) {
		b.held = b.held.slice(0, 0)
		b.held.append(waiting.times, waiting.units)
	}
	b.held.append(arrived.times, arrived.units)
	for _, g := range b.grids {
		open, _ := g.BinOf(b.watermark)
		g.closeBefore(open)
	}
	return nil
}

// count adds ordered spikes up to a time at every width, and returns the rest.
func (b *binner) count(ordered spikes, upTo spike.Time) (rest spikes, err error) {
	n := sort.Search(len(ordered.times), func(s int) bool { return ordered.times[s] > upTo })
	for _, g := range b.grids {
		if err := g.add(ordered.slice(0, n), len(b.labels)); err != nil {
			return rest, err
		}
	}
	b.monitor.addSpikes(ordered.slice(0, n))
	return ordered.slice(n, len(ordered.times)), nil
}

func (b *binner) sendClosed(ctx context.Context) error {
	for w, g := range b.grids {
		if counts := g.take(); counts.To > counts.From {
			if err := b.out.Send(ctx, counts); err != nil {
				return err
			}
			if w == 0 {
				b.monitor.addCounts(counts)
			}
		}
	}
	return nil
}
