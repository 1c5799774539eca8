package ingest

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"

	"kappa/internal/archive"
	"kappa/internal/clock"
	"kappa/pipeline/internal/stage"
	"kappa/schemas"
	"kappa/spike"
)

var errClosed = errors.New("the session is complete")

// resume takes up a session that an earlier process published part of, if there was one.
func (l *live) resume(ctx context.Context) error {
	var open bool
	err := l.History(ctx, func(in stage.Receiver) (err error) {
		open, err = l.restore(ctx, in)
		return err
	})
	if err != nil || !open {
		return err
	}
	stop := schemas.Marks{
		Time:       []spike.Time{l.clock},
		Starts:     []bool{false},
		Condition:  []string{""},
		TrialStart: []bool{false},
	}
	return l.mark(ctx, stop)
}

// restore reports whether a stretch was left open.
func (l *live) restore(ctx context.Context, in stage.Receiver) (open bool, err error) {
	if _, err := stage.ReceivePreamble(ctx, in); err != nil {
		return false, err
	}
	end := -spike.MaxTime
	_, err = stage.Link{In: in}.UntilClose(ctx, nil, func(message schemas.Message) error {
		switch m := message.(type) {
		case schemas.Units:
			l.cleaner.Restore(m.List())
			l.announced = len(l.cleaner.Kept)
		case schemas.Marks:
			l.observe(m)
			open = m.Starts[len(m.Time)-1]
			end = max(end, m.Time[len(m.Time)-1]+1)
		case schemas.Warnings:
			l.stored = m.Text
		case schemas.LeftOut:
			l.recallLeftOut(m)
		case schemas.Spikes:
			l.recall(m)
			end = max(end, m.Watermark)
		}
		return nil
	})
	if !errors.Is(err, io.EOF) {
		return false, cmp.Or(err, errClosed)
	}
	l.opened = true
	l.rejoining = true
	l.clock = end
	l.stretches.hidden++
	l.stretches.advance(end)
	l.totals.Read += l.unreported
	l.totals.Filtered += l.unreported
	for _, text := range l.stored {
		l.warn("%s", text)
	}
	l.warn("Kappa was restarted. The time from %v until the rig was heard again is unobserved.", end)
	return open, nil
}

func (l *live) recall(m schemas.Spikes) {
	l.cleaner.Recall(m.Time, m.Unit)
	l.cleaner.RecallTimes(m.Time)
	l.recallOffset(m.Time, m.Offset)
	l.totals.Read += int64(len(m.Time)) + m.Filtered
	l.totals.Filtered += m.Filtered
	l.unreported = max(l.unreported-m.Filtered, 0)
}

// recallLeftOut takes spikes that are unreported until a message counts them, which the crash may have prevented.
func (l *live) recallLeftOut(m schemas.LeftOut) {
	l.unreported += int64(len(m.Time))
	for s, t := range m.Time {
		if m.Reason[s] == archive.Unselected {
			l.recallOffset([]spike.Time{t}, t-m.RigTime[s])
		}
	}
}

// recallOffset keeps the offset of the latest spike, since the rig's clock does not restart with Kappa.
func (l *live) recallOffset(times []spike.Time, offset spike.Time) {
	if len(times) == 0 {
		return
	}
	if offset != 0 {
		l.offsets[offset] = true
	}
	if last := slices.Max(times); last >= l.totals.Last {
		l.totals.Last = last
		l.shift = offset
	}
}

// rejoin ends the gap of a restart a second after the rig is heard again, when it is sure to be heard in full.
func (l *live) rejoin(batch *received) {
	const second = 1e9
	if l.rejoining && (batch.Watermark > -spike.MaxTime || len(batch.Times) > 0) {
		first := batch.Watermark
		if len(batch.Times) > 0 {
			first = slices.Min(batch.Times)
		}
		if first+l.shift < l.clock-second {
			l.shift = clock.RestartOffset(max(l.clock, l.totals.Last), first)
		}
		l.rejoining = false
		batch.Marks = append(batch.Marks, spike.Mark{Time: first + second, Kind: spike.Regained})
	}
	for s := range batch.Times {
		batch.Times[s] += l.shift
		batch.Offsets[s] += l.shift
	}
	for s := range batch.LeftOut {
		batch.LeftOut[s].TimeNS += int64(l.shift)
	}
	for m := range batch.Marks {
		batch.Marks[m].Time += l.shift
	}
	if batch.Watermark > -spike.MaxTime {
		batch.Watermark += l.shift
	}
}
