// Package intan reads the threshold crossings of Intan RHX, with its waveform socket as their clock.
package intan

import (
	"bufio"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"time"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/source/internal/rig"
	"kappa/source/internal/timebase"
	"kappa/spike"
)

const (
	spikeMagic, chunkBytes      = 0x3ae2710f, 14
	waveformMagic, blockSamples = 0x2ef07a08, 128
	maxFrameBytes               = 8192
	// idleTime of silence, twice, shows that the spike socket has been drained.
	idleTime = 5 * time.Millisecond
	// drainTime is how long one data socket is still read once the other has ended.
	drainTime = 2 * time.Second
)

var le = binary.LittleEndian

// Options describes the rig.
type Options struct {
	Commands, Waveforms, Spikes string
	// Digital asks for the digital inputs, as TTL lines.
	Digital bool
}

type client struct {
	Options
	feed     *rig.Feed
	timeline *timeline
	// hadPorts is set once a data port has taken Kappa's connection.
	hadPorts bool
}

// Driver returns the driver of one rig.
func Driver(options Options) rig.Driver {
	return func(ctx context.Context, feed *rig.Feed) error {
		c := &client{Options: options, feed: feed, timeline: &timeline{feed: feed}}
		feed.SetClocked(true)
		defer c.timeline.end()
		for {
			conn, err := rig.Dial(ctx, feed, options.Commands)
			if err != nil {
				return err
			}
			err = c.serve(ctx, commands{conn})
			_ = conn.Close()
			switch {
			case ctx.Err() != nil:
				return ctx.Err()
			case errors.Is(err, spike.ErrBadInput):
				return err
			case errors.Is(err, errProtocol) && len(c.timeline.runs) == 0:
				return fault.Input("%s: %w; give the command port of RHX (5000), and check ?waveforms= and ?spikes=",
					feed.Location, err)
			}
			feed.Warn("The command connection ended (%v); press Connect in RHX to go on.", err)
		}
	}
}

func (c *client) configure(commands commands) error {
	rate, err := commands.get("sampleratehertz")
	if err != nil {
		return err
	}
	if rate == 3333 {
		rate = 10000.0 / 3
	}
	clock, err := timebase.New(timebase.Samples, rate)
	if err != nil {
		return fmt.Errorf("%w: %w", errProtocol, err)
	}
	blocks, err := commands.get("tcpnumberdatablocksperwrite")
	if err != nil {
		return err
	}
	// A write goes to the waveform socket first, and one more block is held back for detection.
	c.timeline.clock = clock
	c.timeline.margin = int64(2*cmp.Or(blocks, 10)+2) * blockSamples
	channels, complaint, err := commands.enableSpikes()
	if err == nil && complaint == "" && c.Digital {
		complaint, err = commands.do("set digital-in-01.tcpdataoutputenabled true")
	}
	if err == nil && (channels == 0 || complaint != "") {
		return fault.Input("%s: it has %s, and answers %s when their output is turned on; check the headstages",
			c.feed.Location, prose.Count(channels, "channel"), prose.Quote(complaint))
	}
	return err
}

// serve reads the data sockets, and has them reopened whenever they close.
func (c *client) serve(ctx context.Context, commands commands) error {
	if err := c.configure(commands); err != nil {
		return err
	}
	for {
		if err := c.awaitFreePorts(ctx, commands); err != nil {
			return err
		}
		complaints, err := commands.openPorts()
		if err != nil {
			return err
		}
		err = c.readBoth(ctx)
		closed, isClosed := errors.AsType[closedPort](err)
		neverHeard := len(c.timeline.runs) == 0
		switch {
		case ctx.Err() != nil, errors.Is(err, spike.ErrBadInput), errors.Is(err, errProtocol) && neverHeard:
			return err
		case isClosed && complaints != "" && neverHeard:
			return fault.Input("%s: %w.%s Close any other client of RHX's data ports",
				c.feed.Location, closed, complaints)
		case isClosed:
			c.feed.Warn("Kappa keeps trying, but %v.%s %s", closed, complaints, closed.remedy())
		case err != nil:
			c.feed.Warn("The data connections were made anew, as %v.", err)
		}
		c.timeline.interrupt(err == nil)
		if err := rig.Pause(ctx); err != nil {
			return err
		}
	}
}

// readBoth returns nil if both sockets ended between records, so that all that was sent was read.
func (c *client) readBoth(ctx context.Context) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	// Spikes come first, so that none is missed in the time that the clock covers.
	spikes, err := c.dialPort(ctx, "spike", c.Spikes)
	if err != nil {
		return err
	}
	done := make(chan error, 1)
	go func() {
		defer time.AfterFunc(drainTime, stop)
		done <- errors.Join(c.readSpikes(spikes), spikes.Close())
	}()
	waveforms, err := c.dialPort(ctx, "waveform", c.Waveforms)
	if err == nil {
		c.feed.Tell("connected")
		err = errors.Join(c.readWaveforms(waveforms), waveforms.Close())
	}
	defer time.AfterFunc(drainTime, stop).Stop()
	return errors.Join(err, <-done)
}

func (c *client) readSpikes(conn net.Conn) error {
	buffer, held := make([]byte, 1<<16), 0
	for idle, frontier := 0, c.timeline.frontier(); ; {
		_ = conn.SetReadDeadline(time.Now().Add(idleTime)) // a closed connection fails below
		n, err := conn.Read(buffer[held:])
		chunks := buffer[:held+n]
		var crossings []crossing
		for ; len(chunks) >= chunkBytes && le.Uint32(chunks) == spikeMagic; chunks = chunks[chunkBytes:] {
			crossings = append(crossings, crossing{string(chunks[4:9]), le.Uint32(chunks[9:]), chunks[13]})
		}
		held = copy(buffer, chunks)
		idle++
		if n > 0 {
			idle, frontier = 0, c.timeline.frontier()
			c.timeline.addSpikes(crossings)
		} else if idle == 2 && held == 0 {
			c.timeline.drained(frontier)
			idle, frontier = 0, c.timeline.frontier()
		}
		switch {
		case held >= chunkBytes:
			return fmt.Errorf("%w: the spike socket sent garbage", errProtocol)
		case errors.Is(err, io.EOF) && held == 0:
			return nil
		case err != nil && !errors.Is(err, os.ErrDeadlineExceeded):
			return err
		}
	}
}

func (c *client) readWaveforms(conn net.Conn) error {
	in := bufio.NewReaderSize(conn, 4+blockSamples*maxFrameBytes)
	for {
		if _, err := in.Peek(1); errors.Is(err, io.EOF) {
			return nil
		}
		size, err := frameBytes(in)
		if err != nil {
			return err
		}
		if c.Digital && size != 6 {
			return fault.Input("%s: its waveform frames have %d bytes, so the digital inputs cannot be found; "+
				"turn off the other TCP waveform outputs in RHX, or drop --ttl", c.feed.Location, size)
		}
		block, err := in.Peek(4 + blockSamples*size)
		if err != nil {
			return err
		}
		var words []uint16
		for frame := 0; c.Digital && frame < blockSamples; frame++ {
			words = append(words, le.Uint16(block[8+frame*size:]))
		}
		c.timeline.addBlock(le.Uint32(block[4:]), words)
		_, _ = in.Discard(len(block)) // it has been peeked
	}
}

// frameBytes finds the size of a block's frames, which depends on the outputs that the user has on: their sample
// numbers count up.
func frameBytes(in *bufio.Reader) (int, error) {
	for size := 4; size <= maxFrameBytes; size += 2 {
		head, err := in.Peek(8 + 3*size)
		if err != nil {
			return 0, err
		}
		if le.Uint32(head) != waveformMagic {
			break
		}
		sampleOf := func(frame int) uint32 { return le.Uint32(head[4+frame*size:]) }
		if first := sampleOf(0); sampleOf(1) == first+1 && sampleOf(2) == first+2 && sampleOf(3) == first+3 {
			return size, nil
		}
	}
	return 0, fmt.Errorf("%w: the waveform socket sent garbage", errProtocol)
}
