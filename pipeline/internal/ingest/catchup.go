package ingest

import (
	"context"
	"errors"
	"io"

	"kappa/internal/fault"
	"kappa/pipeline/internal/stage"
	"kappa/schemas"
	"kappa/spike"
)

// revision rises whenever the same source and settings would give other messages than before, even if only in the
// order of simultaneous spikes, a column or a note. A run of the same revision resumes by sending all of its
// messages again, which the bus compares with its log.
const revision = 2

// catchUp resumes a run that was begun at another revision. It compares the spikes, however they are cut into
// messages, and passes on only what the log lacks.
type catchUp struct {
	out stage.Sender
	// opening counts the messages of the preamble that are in the log, and labels lists the units that are.
	opening int
	labels  []string
	// The log holds so many more spikes, with this sum of their hashes. Those at its last time are counted by unit.
	spikes int64
	hashes uint64
	last   spike.Time
	atLast map[uint32]int
	closed bool
}

var errChanged = fault.Input("the spikes differ from those in the unfinished run's stream: " +
	"the source has changed, or is now read in another way; restore the source, or pass --restart")

// newCatchUp returns nil unless the log holds a run of another revision.
func newCatchUp(ctx context.Context, session Session, out stage.Sender) (*catchUp, error) {
	if session.Opened == nil {
		return nil, nil
	}
	open, found, err := session.Opened(ctx)
	if err != nil || !found || open.Revision == revision {
		return nil, err
	}
	c := &catchUp{out: out, last: -spike.MaxTime, atLast: map[uint32]int{}}
	err = session.History(ctx, func(in stage.Receiver) error {
		for {
			message, err := in.Receive(ctx)
			if err != nil {
				return err
			}
			c.recall(message)
		}
	})
	if !errors.Is(err, io.EOF) {
		return nil, err
	}
	return c, nil
}

func (c *catchUp) recall(message schemas.Message) {
	switch m := message.(type) {
	case schemas.Units:
		c.labels = append(c.labels, m.Label...)
	case schemas.Spikes:
		for s, t := range m.Time {
			if t > c.last {
				c.last = t
				clear(c.atLast)
			}
			if t == c.last {
				c.atLast[m.Unit[s]]++
			}
			c.spikes++
			c.hashes += hashSpike(t, m.Unit[s])
		}
	case schemas.Close:
		c.closed = true
	default:
		c.opening++
	}
}

// hashSpike mixes by the finaliser of SplitMix64, so that a sum tells sets of spikes apart in any order.
func hashSpike(t spike.Time, unit uint32) uint64 {
	x := uint64(t) + uint64(unit)*0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

func (c *catchUp) isBehind() bool { return c.spikes > 0 }

func (c *catchUp) Send(ctx context.Context, message schemas.Message) error {
	switch m := message.(type) {
	case schemas.Units:
		return c.sendUnits(ctx, m.List())
	case schemas.Spikes:
		return c.sendSpikes(ctx, m)
	case schemas.Close:
		if c.isBehind() && !m.Partial {
			return errChanged
		}
		if c.isBehind() {
			return context.Canceled // the log is ahead of this close
		}
		if c.closed {
			return nil
		}
	default:
		if c.opening > 0 {
			c.opening--
			return nil
		}
	}
	return c.out.Send(ctx, message)
}

func (c *catchUp) sendUnits(ctx context.Context, units []spike.Unit) error {
	for ; len(units) > 0 && len(c.labels) > 0; units, c.labels = units[1:], c.labels[1:] {
		if units[0].Label != c.labels[0] {
			return errChanged
		}
	}
	switch {
	case len(units) == 0:
		return nil
	case c.closed:
		return errChanged
	}
	return c.out.Send(ctx, schemas.UnitsOf(units))
}

func (c *catchUp) sendSpikes(ctx context.Context, all schemas.Spikes) error {
	if !c.isBehind() && !c.closed {
		return c.out.Send(ctx, all)
	}
	fresh := schemas.Spikes{Watermark: all.Watermark}
	for s, t := range all.Time {
		unit := all.Unit[s]
		switch {
		case !c.isBehind() || t == c.last && c.atLast[unit] == 0:
			fresh.Time = append(fresh.Time, t)
			fresh.Unit = append(fresh.Unit, unit)
			continue
		case t > c.last:
			return errChanged
		case t == c.last:
			c.atLast[unit]--
		}
		c.spikes--
		c.hashes -= hashSpike(t, unit)
	}
	switch {
	case !c.isBehind() && c.hashes != 0, c.closed && len(fresh.Time) > 0:
		return errChanged
	case len(fresh.Time) == 0:
		return nil
	}
	return c.out.Send(ctx, fresh)
}
