// Package rig joins live sources into one. A driver for each protocol reports
// to a [Feed], which never makes it wait, so that a rig's sockets are always drained.
package rig

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"kappa/internal/archive"
	"kappa/internal/prose"
	"kappa/spike"
)

const (
	// tick is the wall time between batches.
	tick = 10 * time.Millisecond
	// maxHeld bounds the spikes that wait for a clock.
	maxHeld = 1 << 22
	second  = spike.Time(time.Second)
)

// Driver speaks one protocol until ctx ends, its rig says that it has finished, or it cannot go on.
type Driver func(ctx context.Context, feed *Feed) error

// Source is one or more rigs on one clock.
type Source struct {
	// stall is how long a silent rig may hold the others up.
	stall time.Duration
	log   *slog.Logger
	feeds []*Feed

	mutex sync.Mutex
	info  spike.Info
	// pending has what the next batch announces, and held the spikes at or after the watermark.
	pending spike.Batch
	held    []heldSpike
	units   uint32
	// leftOut has the spikes that the next batch counts as rejected.
	leftOut []archive.Row
	// watermark is that of the last batch, and latest the highest time of any feed.
	watermark, latest spike.Time
	// offsets has the shift of the clock after each restart, which all feeds share.
	offsets  []spike.Time
	troubles troubles
}

type heldSpike struct {
	time, offset spike.Time
	unit         uint32
}

// delivery is a batch with what only the archive keeps of it.
type delivery struct {
	spike.Batch
	archive.Extras
}

// New returns a source without feeds.
func New(name string, stall time.Duration, log *slog.Logger) *Source {
	return &Source{
		stall:     stall,
		log:       log,
		info:      spike.Info{Name: name, Live: true},
		watermark: -spike.MaxTime,
		latest:    -spike.MaxTime,
		troubles:  troubles{byKind: map[string]*trouble{}},
	}
}

// Add adds a rig.
func (s *Source) Add(format string, options FeedOptions, drive Driver) {
	s.feeds = append(s.feeds, &Feed{
		FeedOptions: options,
		source:      s,
		drive:       drive,
		labels:      map[string]uint32{},
		clock:       -spike.MaxTime,
		latest:      -spike.MaxTime,
		gap:         noGap,
		listed:      map[string]int{},
		attaching:   true,
	})
	s.info.Location = strings.TrimSpace(s.info.Location + " " + options.Location)
	if !strings.Contains(s.info.Format, format) {
		s.info.Format = strings.TrimPrefix(s.info.Format+", "+format, ", ")
	}
}

// Info implements [spike.Source].
func (s *Source) Info() spike.Info {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	info := s.info
	info.Warnings = s.troubles.texts()
	return info
}

// Stream implements [spike.Source].
func (s *Source) Stream(ctx context.Context, emit func(spike.Batch) error) error {
	reading, stop := context.WithCancel(ctx)
	defer stop()
	drivers, reading := errgroup.WithContext(reading)
	for _, f := range s.feeds {
		f.heard = time.Now()
		f.taken = f.heard
		drivers.Go(func() error { return f.drive(reading, f) })
	}
	done := make(chan error, 1)
	go func() { done <- drivers.Wait() }()
	deliver := func(d delivery) error {
		archive.Keep(ctx, d.Extras)
		return emit(d.Batch)
	}
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			if batch, news := s.next(); news {
				if err := deliver(batch); err != nil {
					stop()
					<-done //nolint:errcheck // the drivers were stopped by that error
					return err
				}
			}
		case err := <-done:
			return cmp.Or(deliver(s.last(err == nil && ctx.Err() == nil)), ctx.Err(), err)
		}
	}
}

// next releases what all clocks have passed. A feed that has been silent for too long is left behind.
func (s *Source) next() (batch delivery, news bool) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	lead, watermark := -spike.MaxTime, spike.MaxTime
	for _, f := range s.feeds {
		f.settleOldDoubts()
		f.watchClock()
		if len(s.held) > maxHeld && f.clock < f.latest {
			f.warn("Its clock stood still while %s came, and was moved on to %v.",
				prose.Count(maxHeld, "spike"), f.latest)
			f.clock = f.latest
		}
		lead = max(lead, f.clock)
	}
	for _, f := range s.feeds {
		if !f.stalled && f.clock < lead && (time.Since(f.heard) > s.stall || len(s.held) > 2*maxHeld) {
			f.stalled = true
			f.lose(fmt.Sprintf("It stalled for over %v", s.stall))
		}
		if !f.stalled {
			watermark = min(watermark, f.clock)
		}
	}
	if watermark == spike.MaxTime {
		watermark = lead
	}
	news = watermark > s.watermark
	batch = s.release(watermark, max(watermark, s.watermark))
	content := len(batch.Times) + len(batch.Marks) + len(batch.NewUnits) + len(batch.LeftOut) + len(batch.Warnings)
	return batch, news || content > 0
}

// last releases everything. If the rigs have ended by themselves, it is complete up to the last spike.
func (s *Source) last(ended bool) delivery {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	watermark := spike.MaxTime
	for _, f := range s.feeds {
		f.settleDoubts()
	}
	for _, f := range s.feeds {
		if f.latest < s.latest-max(second, 2*f.Holdback) && (!ended || f.latest < s.latest-spike.Time(s.stall)) {
			f.lose("It fell silent before the others")
			continue
		}
		watermark = min(watermark, f.clock)
		if ended {
			watermark = max(f.clock, s.latest)
		}
	}
	return s.release(watermark, spike.MaxTime)
}

func (s *Source) release(watermark, before spike.Time) delivery {
	batch := delivery{s.pending, archive.Extras{LeftOut: s.leftOut, Warnings: s.troubles.news()}}
	batch.Rejected = int64(len(s.leftOut))
	s.pending = spike.Batch{}
	s.leftOut = nil
	s.watermark = max(s.watermark, watermark)
	var ready []heldSpike
	s.held = slices.DeleteFunc(s.held, func(h heldSpike) bool {
		if h.time < before {
			ready = append(ready, h)
		}
		return h.time < before
	})
	slices.SortStableFunc(ready, func(a, b heldSpike) int { return cmp.Compare(a.time, b.time) })
	for _, h := range ready {
		batch.Times = append(batch.Times, h.time)
		batch.Units = append(batch.Units, h.unit)
		batch.Offsets = append(batch.Offsets, h.offset)
	}
	batch.Watermark = s.watermark
	return batch
}
