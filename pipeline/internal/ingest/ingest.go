// Package ingest is the first stage: it selects a source's units and publishes
// their spikes.
package ingest

import (
	"context"
	"errors"
	"time"

	"kappa/internal/clean"
	"kappa/internal/fault"
	"kappa/pipeline/internal/stage"
	"kappa/schemas"
	"kappa/spike"
)

var errNothingRead = errors.New("interrupted before any spike was read; nothing was written")

// Session is what is published.
type Session struct {
	Source   spike.Source
	Name     string
	Settings schemas.Settings
	// Epochs, if not nil, replace the source's own.
	Epochs []spike.Epoch
	Models []schemas.Compared
	// Closing Interrupt ends the reading, and closes the session as partial.
	Interrupt <-chan struct{}

	Lines     map[int]string
	Speed     float64
	Snapshots time.Duration
	Shards    int
	// Opened, if not nil, returns the message with which an earlier process opened the run.
	Opened func(ctx context.Context) (open schemas.Open, found bool, err error)
	// Warn, if not nil, tells the user at once of a choice that a rig has not met.
	Warn func(text string)
	// Replaying and History, if not nil, tell what an earlier process has published of the run.
	Replaying func() bool
	History   func(ctx context.Context, read func(stage.Receiver) error) error
}

// Validate checks all that can be checked before the source is read.
func (s Session) Validate() error {
	info := s.Source.Info()
	open := schemas.Open{Session: s.Name, Settings: s.Settings, Snapshots: s.Snapshots, Shards: s.Shards}
	readsAhead := cleaningOf(s.Settings).FlagThatReadsAhead()
	switch {
	case s.Speed != 0 && !(s.Speed >= 1e-3 && s.Speed <= 1e9):
		return fault.Input("--speed: %v is out of range; give a multiple of real time from 0.001 up, such as 1",
			s.Speed)
	case s.Speed != 0 && info.Live:
		return fault.Input("--speed paces a replay, and %s is live", info.Location)
	case len(s.Lines) > 0 && !info.Live:
		return fault.Input("--ttl is for a rig, and %s is none; give its trials with --epochs or --intervals",
			info.Location)
	case readsAhead != "" && info.Live:
		return fault.Input("%s reads the recording twice; use it on the archive of %s", readsAhead, info.Location)
	case info.Live:
		stretches, err := newStretches(s)
		if err != nil {
			return err
		}
		open.Conditions = stretches.conditions()
	}
	return open.Validate()
}

// Run publishes a session, and reports whether it was cut short. Ending ctx abandons it.
func Run(ctx context.Context, session Session, out stage.Sender) (partial bool, err error) {
	reading, stopReading := context.WithCancel(ctx)
	defer stopReading()
	go func() {
		select {
		case <-session.Interrupt:
			stopReading()
		case <-reading.Done():
		}
	}()

	p := &publisher{Session: session, out: out, cleaner: clean.New(cleaningOf(session.Settings))}
	if session.Source.Info().Live {
		return runLive(ctx, reading, p)
	}
	earlier, err := newCatchUp(ctx, session, out)
	if err != nil {
		return false, err
	}
	if earlier != nil {
		p.out = earlier
		p.Replaying = earlier.isBehind
	}
	err = p.stream(ctx, reading)
	partial = errors.Is(err, context.Canceled) && reading.Err() != nil && ctx.Err() == nil
	switch {
	case err != nil && !partial:
		return false, err
	case p.totals.Read == 0 && partial:
		return true, errNothingRead
	}
	return partial, p.close(ctx, partial)
}

// stream publishes a recording until it ends, or until reading does.
func (p *publisher) stream(ctx, reading context.Context) error {
	if err := p.cleaner.ReadAhead(reading, p.Source); err != nil {
		return err
	}
	publish := func(batch spike.Batch) error { return p.publish(ctx, batch) }
	if p.Speed == 0 {
		return p.Source.Stream(reading, publish)
	}
	pacer := &pacer{speed: p.Speed, replaying: p.Replaying, analysed: &p.analysed}
	return p.Source.Stream(reading, func(batch spike.Batch) error { return pacer.play(reading, batch, publish) })
}

func cleaningOf(s schemas.Settings) clean.Options {
	return clean.Options{
		Units: s.Units, Quality: s.Quality, Where: s.Where,
		DropRepeats: s.DropRepeats, DropShared: s.DropShared, DropArtefacts: s.DropArtefacts, DropPauses: s.DropPauses,
	}
}
