package ingest

import (
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"kappa/internal/fault"
	"kappa/schemas"
	"kappa/spike"
)

const (
	// liveBatch keeps a message of spikes in one part.
	liveBatch = 1 << 15
	// maxUnopened is how many spikes that cannot be analysed may wait for one that can, to open the session with.
	maxUnopened = 1024
)

// live publishes a rig's session.
type live struct {
	*publisher
	stretches *stretches
	opened    bool
	// units has all that the source has announced.
	units []spike.Unit
	// clock is the source's watermark.
	clock spike.Time
	// leftOut has the spikes for the archive alone, and unreported counts all filtered since the last message.
	leftOut    schemas.LeftOut
	unreported int64
	// rejoining is set from a restart of Kappa until the rig is heard, and shift then keeps its times ahead of the
	// earlier ones.
	rejoining bool
	shift     spike.Time
	// unstarted is set while a session that had to open has had no spike to start its bins from.
	unstarted bool

	// rigWarnings is the source's latest list, and stored the last that was sent.
	rigWarnings, stored []string
	// offsets and pauses, by their start, have those that have been warned of.
	offsets, pauses map[spike.Time]bool
	pausesSought    time.Time
	// edged has the TTL lines that have had an edge, and firstClock is the first watermark.
	edged                        map[int]bool
	firstClock                   spike.Time
	choicesChecked, trialsWarned bool
}

// runLive ends with the source, at --stop, or when reading ends. All of these complete the session.
func runLive(ctx, reading context.Context, p *publisher) (partial bool, err error) {
	l := &live{
		publisher:  p,
		clock:      -spike.MaxTime,
		firstClock: -spike.MaxTime,
		offsets:    map[spike.Time]bool{},
		pauses:     map[spike.Time]bool{},
		edged:      map[int]bool{},
	}
	l.stretches, err = newStretches(p.Session)
	if err != nil {
		return false, err
	}
	p.totals.Last = -spike.MaxTime
	reading, stop := context.WithCancel(reading)
	spool, done := newSpool(), make(chan struct{})
	var sourceErr error
	go func() {
		defer close(done)
		defer spool.end()
		sourceErr = receive(reading, p.Source, spool.put)
	}()
	defer func() {
		stop()
		<-done
		spool.file.Remove()
	}()

	if p.History != nil {
		err := l.resume(ctx)
		if errors.Is(err, errClosed) {
			return false, nil
		}
		if err != nil {
			return false, err
		}
	}
	throttle := newThrottle(len(p.Settings.Bins))
	for {
		batch, err := spool.take()
		if errors.Is(err, io.EOF) {
			break
		}
		began := time.Now()
		if err == nil {
			err = l.publish(ctx, batch)
		}
		if err != nil {
			return false, err
		}
		if l.stretches.watermark >= l.stretches.span.Stop {
			stop()
		}
		if !spool.hasBacklog() {
			throttle.pause(reading, time.Since(began))
		}
	}
	<-done
	return l.finish(ctx, sourceErr)
}

func (l *live) publish(ctx context.Context, batch received) error {
	if err := l.cleaner.AddUnits(batch.Batch); err != nil {
		return err
	}
	l.units = append(l.units, batch.NewUnits...)
	if batch.Warnings != nil {
		l.rigWarnings = batch.Warnings
	}
	l.rejoin(&batch)
	l.stretches.add(batch.Marks)
	l.clock = max(l.clock, batch.Watermark)
	l.noteEdges(batch.Marks)
	l.warnOfChoices()
	l.filter(batch.Batch)
	groups := l.sortOut(batch)
	l.totals.Read += batch.Rejected
	l.totals.Filtered += batch.Rejected
	l.unreported += batch.Rejected + int64(len(batch.Times)-len(l.spikes.Time))

	var err error
	switch {
	case len(batch.Times) > 0:
		l.totals.Last = max(l.totals.Last, slices.Max(batch.Times))
		err = l.start(ctx, slices.Min(batch.Times))
	case !l.opened && len(l.leftOut.Time) > maxUnopened:
		err = l.openUnstarted(ctx)
	}
	if err != nil || !l.opened {
		return err
	}
	err = l.send(ctx, groups)
	l.warnOfTrials()
	l.warnOfPauses()
	return err
}

// start takes the time of a spike, the first of which starts the session's bins.
func (l *live) start(ctx context.Context, first spike.Time) error {
	if l.unstarted {
		l.unstarted = false
		l.stretches.add([]spike.Mark{{Time: first, Kind: spike.Regained}})
	}
	if l.opened {
		return nil
	}
	return l.open(ctx, first)
}

// openUnstarted opens the session for the sake of its archive, with no time observed yet.
func (l *live) openUnstarted(ctx context.Context) error {
	l.unstarted = true
	l.stretches.hidden++
	return l.open(ctx, l.clock)
}

func (l *live) open(ctx context.Context, first spike.Time) error {
	preamble := l.preamble(first)
	preamble.Live = true
	preamble.Open.Conditions = l.stretches.conditions()
	l.opened = true
	return preamble.Send(ctx, l.out)
}

// send passes on all that is new. Only its last message moves the watermark.
func (l *live) send(ctx context.Context, groups []schemas.Spikes) error {
	if err := l.announce(ctx); err != nil {
		return err
	}
	if err := l.storeWarnings(ctx); err != nil {
		return err
	}
	if err := l.sendLeftOut(ctx); err != nil {
		return err
	}
	messages := cutUp(groups)
	last := messages[len(messages)-1]
	for _, some := range messages[:len(messages)-1] {
		if err := l.out.Send(ctx, some); err != nil {
			return err
		}
	}
	if err := l.mark(ctx, l.stretches.advance(l.clock-l.stretches.lead())); err != nil {
		return err
	}
	last.Watermark = l.stretches.watermark
	last.Filtered = l.unreported
	l.unreported = 0
	return l.out.Send(ctx, last)
}

// cutUp returns messages of up to liveBatch spikes, which promise nothing.
func cutUp(groups []schemas.Spikes) (messages []schemas.Spikes) {
	for _, group := range groups {
		for from := 0; from == 0 || from < len(group.Time); from += liveBatch {
			to := min(from+liveBatch, len(group.Time))
			messages = append(messages, schemas.Spikes{
				Time: group.Time[from:to], Unit: group.Unit[from:to], Offset: group.Offset, Watermark: -spike.MaxTime,
			})
		}
	}
	return messages
}

func (l *live) sendLeftOut(ctx context.Context) error {
	leftOut := l.leftOut
	if len(leftOut.Time) == 0 {
		return nil
	}
	l.leftOut = schemas.LeftOut{}
	return l.out.Send(ctx, leftOut)
}

func (l *live) mark(ctx context.Context, marks schemas.Marks) error {
	if len(marks.Time) == 0 {
		return nil
	}
	l.observe(marks)
	return l.out.Send(ctx, marks)
}

// finish keeps what was read even if the source failed.
func (l *live) finish(ctx context.Context, sourceErr error) (partial bool, err error) {
	if !l.opened && len(l.leftOut.Time) > 0 {
		if err := l.openUnstarted(ctx); err != nil {
			return false, err
		}
	}
	failed := sourceErr != nil && !errors.Is(sourceErr, context.Canceled)
	switch {
	case ctx.Err() != nil:
		return false, context.Cause(ctx)
	case !l.opened && failed:
		return false, sourceErr
	case !l.opened:
		return false, fault.Input("%s: the session ended before any spike came, and nothing was written",
			l.Source.Info().Location)
	case failed:
		l.notes.Warn("The session ended early: %v.", sourceErr)
	case sourceErr != nil && l.stretches.span.Stop != spike.MaxTime && l.clock < l.stretches.span.Stop:
		l.notes.Warn("The session was stopped at %v, before --stop.", l.clock)
	}
	l.stretches.describe(&l.notes)
	for _, warning := range l.unmetChoices() {
		l.notes.Warn("%s", warning)
	}
	if err := l.cleaner.Check(l.Source.Info().Location, false); err != nil {
		l.notes.Warn("%v.", err) // the binner refuses the session, once its spikes are on their way to the archive
	}
	if err := l.sendLeftOut(ctx); err != nil {
		return false, err
	}
	if err := l.mark(ctx, l.stretches.finish(l.clock, l.totals.Last, sourceErr == nil)); err != nil {
		return false, err
	}
	last := schemas.Spikes{Watermark: min(l.stretches.watermark, spike.MaxTime), Filtered: l.unreported}
	if err := l.out.Send(ctx, last); err != nil {
		return false, err
	}
	return failed, l.close(ctx, failed)
}
