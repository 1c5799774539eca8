// Package openephys subscribes to the ZMQ Interface or the Event Broadcaster of the Open Ephys
// GUI, and tells them apart by their frames. It sends nothing but the subscription.
package openephys

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/source/internal/rig"
	"kappa/source/internal/timebase"
	"kappa/spike"
)

// Options describes the rig.
type Options struct {
	Address string
	// SampleRate is for messages that give none. Stream chooses among the Event Broadcaster's, and defaults to the
	// first heard.
	SampleRate float64
	Stream     string
	// TTL says that lines mark trials. GUILines counts them from 1, as the GUI shows them, and not from 0.
	TTL, GUILines bool
}

// happening is a spike, or with no label a TTL edge.
type happening struct {
	sample int64
	label  string
	line   int
	high   bool
}

type client struct {
	Options
	feed *rig.Feed
	// heard is set by the first good message, and dropped from the end of a connection until the next.
	heard, dropped bool
	rate           float64
	clock          timebase.Clock

	counted     counted
	broadcaster broadcaster
}

// Driver returns the driver of one rig.
func Driver(options Options) rig.Driver {
	return func(ctx context.Context, feed *rig.Feed) error {
		c := &client{Options: options, feed: feed}
		defer c.flush()
		if err := c.setRate(options.SampleRate); err != nil {
			return err
		}
		c.tellNumbering()
		for {
			conn, err := rig.Dial(ctx, feed, options.Address)
			if err != nil {
				return cmp.Or(c.checkRate(0), err)
			}
			err = c.read(conn)
			_ = conn.Close()
			switch {
			case errors.Is(err, spike.ErrBadInput):
				return err
			case ctx.Err() != nil:
			case errors.Is(err, errProtocol) && !c.heard:
				return fault.Input("%s: %w; give the data port of the ZMQ Interface (5556) or of the Event "+
					"Broadcaster (5557)", feed.Location, err)
			case errors.Is(err, errProtocol):
				feed.Warn("The connection was made anew, as %v.", err)
			default:
				feed.Tell("the connection dropped", "cause", err)
			}
			c.dropped = c.heard
			_ = rig.Pause(ctx) // Dial reports the end
		}
	}
}

func (c *client) tellNumbering() {
	switch {
	case !c.TTL:
	case c.GUILines:
		c.feed.Tell("TTL lines count from 1, as the Open Ephys GUI shows them")
	default:
		c.feed.Tell("TTL lines count from 0, so --ttl 1 is the line that the Open Ephys GUI shows as 2; " +
			"add ?lines=gui to the URL for the GUI's numbers")
	}
}

func (c *client) read(conn net.Conn) error {
	s, err := subscribe(conn)
	if err != nil {
		return err
	}
	c.feed.Tell("connected")
	for {
		frames, err := s.message()
		switch {
		case err != nil:
			return err
		case len(frames) < 2:
			err = errors.New("it has one frame")
		case len(frames[0]) == 2:
			err = c.takeBroadcast(frames[0][0] == 1, frames[1])
		default:
			err = c.takeCounted(frames[1], frames[2:])
		}
		switch {
		case errors.Is(err, spike.ErrBadInput):
			return err
		case err != nil: // if it had a number, the next one shows the gap
			c.feed.Warn("Skipped a message that is not of Open Ephys (%v), starting %s.",
				err, prose.Quote(string(frames[len(frames)-1])))
		default:
			c.heard, c.dropped = true, false
		}
	}
}

// setRate takes a rate that a message gives, unless the user gave one.
func (c *client) setRate(rate float64) error {
	if c.SampleRate != 0 && rate != 0 && rate != c.SampleRate && !c.heard {
		c.feed.Warn("It gives a sample rate of %v Hz, but --sample-rate %v overrules it.", rate, c.SampleRate)
	}
	rate = cmp.Or(c.SampleRate, rate)
	if rate == 0 || rate == c.rate {
		return nil
	}
	clock, err := timebase.New(timebase.Samples, rate)
	if err == nil {
		c.clock, c.rate = clock, rate
	}
	return err
}

func (c *client) checkRate(allowedWaiting int) error {
	if c.rate == 0 && len(c.counted.waiting) > allowedWaiting {
		return fault.Input("%s: its messages give no sample rate; "+
			"select one continuous channel in the ZMQ Interface, or pass --sample-rate", c.feed.Location)
	}
	return nil
}

// impossibleTime is one that the feed refuses. It stands for a sample number that has no time.
const impossibleTime = spike.MaxTime + 1

func (c *client) timeOf(sample int64) spike.Time { return timeOn(c.clock, sample) }

func timeOn(clock timebase.Clock, sample int64) spike.Time {
	t, err := clock.FromInt(sample)
	if err != nil {
		return impossibleTime
	}
	return t
}

func (c *client) report(h happening) {
	switch {
	case h.label != "":
		c.feed.Spike(h.label, c.timeOf(h.sample))
	case c.GUILines:
		c.feed.Edge(h.line+1, h.high, c.timeOf(h.sample))
	default:
		c.feed.Edge(h.line, h.high, c.timeOf(h.sample))
	}
}

func labelOf(electrode any, sorted int) string { return fmt.Sprint(electrode, ":", sorted) }
