package ingest

import (
	"context"
	"time"

	"kappa/internal/interval"
	"kappa/internal/wait"
	"kappa/spike"
)

// paceStep is the wall time between the batches of a paced replay.
const paceStep = 20 * time.Millisecond

// pacer cuts batches by their spikes' times alone, so a replay that resumes sends the same messages.
type pacer struct {
	speed float64
	// replaying, if not nil, says that the bus has the last batch already.
	replaying func() bool
	// analysed is the time that has bins, once the first piece has opened the session.
	analysed *interval.Set
	// The recording's time `origin` is played at `began`.
	origin spike.Time
	began  time.Time
}

// span returns the time that is played. What lies before or after it is only counted, and is not waited for.
func (p *pacer) span() spike.Interval {
	analysed := *p.analysed
	if len(analysed) == 0 {
		return interval.Always
	}
	return spike.Interval{Start: analysed[0].Start, Stop: analysed[len(analysed)-1].Stop}
}

// endOfPiece returns the time before which the spikes go with the first.
func (p *pacer) endOfPiece(first spike.Time) spike.Time {
	switch span := p.span(); {
	case first < span.Start:
		return span.Start
	case first >= span.Stop:
		return spike.MaxTime
	}
	return first + max(spike.Time(p.speed*float64(paceStep)), 1)
}

// timeUntil returns how long a piece has to wait.
func (p *pacer) timeUntil(first, latest spike.Time) time.Duration {
	span := p.span()
	if first < span.Start {
		return 0
	}
	latest = min(latest, span.Stop)
	if p.began.IsZero() || p.origin < span.Start || p.replaying != nil && p.replaying() {
		p.origin = latest
		p.began = time.Now()
	}
	return time.Until(p.began.Add(time.Duration(float64(latest-p.origin) / p.speed)))
}

// play passes on a batch in pieces. It stops when reading does.
func (p *pacer) play(reading context.Context, batch spike.Batch, emit func(spike.Batch) error) error {
	for len(batch.Times) > 0 {
		n, latest := 1, batch.Times[0]
		for end := p.endOfPiece(latest); n < len(batch.Times) && batch.Times[n] < end; n++ {
			latest = max(latest, batch.Times[n])
		}
		if wait.For(reading, p.timeUntil(batch.Times[0], latest)) != nil {
			return reading.Err()
		}
		piece := spike.Batch{
			NewUnits:  batch.NewUnits,
			Times:     batch.Times[:n],
			Units:     batch.Units[:n],
			Watermark: batch.Watermark,
		}
		batch.NewUnits = nil
		batch.Times = batch.Times[n:]
		batch.Units = batch.Units[n:]
		if len(batch.Times) == 0 {
			return emit(piece)
		}
		piece.Watermark = min(latest, batch.Watermark)
		if err := emit(piece); err != nil {
			return err
		}
	}
	return emit(batch)
}
