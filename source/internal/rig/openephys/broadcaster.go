package openephys

import (
	"cmp"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"

	"kappa/internal/archive"
	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/source/internal/timebase"
	"kappa/spike"
)

// A restart shows only in the times: it takes restartEvents in a row that lie this far back.
const restartStep, restartEvents = spike.Time(2e9), 4

// broadcaster is the state of an Event Broadcaster, which has no counter and no clock.
type broadcaster struct {
	// recent has the last two times, so that one stray time does not pass for the present.
	recent [2]spike.Time
	behind []happening
}

func parseBroadcast(isSpike bool, data []byte) (h happening, stream string, rate float64, err error) {
	const binaryBytes = 26
	if len(data) >= binaryBytes && data[0] != '{' {
		le := binary.LittleEndian
		h = happening{sample: int64(le.Uint64(data[8:])), line: int(data[24]), high: data[25] != 0}
		if isSpike {
			h.label = labelOf(le.Uint16(data[6:]), int(le.Uint16(data[24:])))
		}
		if isSpike && data[0] != 2 || !isSpike && data[0] != 1 {
			err = errors.New("its type is unknown")
		}
		return h, fmt.Sprint(le.Uint16(data[4:])), 0, err
	}
	var event struct {
		Stream, Electrode string
		Rate              float64 `json:"sample_rate"`
		Sample            *int64  `json:"sample_number"`
		Sorted            int     `json:"sorted_id"`
		Line              int
		State             bool
	}
	if err := json.Unmarshal(data, &event); err != nil || event.Sample == nil {
		return h, "", 0, cmp.Or(err, errors.New("it lacks sample_number, as those of version 0.1 do"))
	}
	h = happening{sample: *event.Sample, line: event.Line, high: event.State}
	if isSpike {
		h.label = labelOf(event.Electrode, event.Sorted)
	}
	return h, event.Stream, event.Rate, nil
}

func (c *client) takeBroadcast(isSpike bool, data []byte) error {
	h, stream, rate, err := parseBroadcast(isSpike, data)
	if c.dropped || err != nil && c.heard {
		c.feed.Lose("Messages may have been lost")
	}
	if err != nil {
		return err
	}
	if c.Stream == "" && isSpike {
		c.Stream = stream
	}
	if c.Stream != "" && stream != c.Stream {
		c.leaveOut(h, stream, rate)
		return nil
	}
	if err := c.setRate(rate); err != nil {
		return err
	} else if c.rate == 0 {
		return fault.Input("%s: binary messages give no sample rate; pass --sample-rate, "+
			"or choose JSON in the Event Broadcaster", c.feed.Location)
	}

	b := &c.broadcaster
	b.behind = append(b.behind, h)
	if c.timeOf(h.sample) < min(b.recent[0], b.recent[1])-restartStep-c.feed.Holdback {
		if len(b.behind) < restartEvents {
			return nil
		}
		c.feed.Restart()
	}
	c.reportBehind()
	return nil
}

// leaveOut takes an event of another stream. A spike is archived, with the time of that stream's own clock.
func (c *client) leaveOut(h happening, stream string, rate float64) {
	const warning = "Left out an event of the stream %s, whose clock is not that of %s; choose one with ?stream=."
	if h.label == "" {
		c.feed.Warn(warning, prose.Quote(stream), prose.Quote(c.Stream))
		return
	}
	t := impossibleTime
	if clock, err := timebase.New(timebase.Samples, cmp.Or(rate, c.rate)); err == nil {
		t = timeOn(clock, h.sample)
	}
	c.feed.Reject(stream+"/"+h.label, t, archive.OtherClock, warning, prose.Quote(stream), prose.Quote(c.Stream))
}

func (c *client) reportBehind() {
	b := &c.broadcaster
	for _, h := range b.behind {
		c.report(h)
		b.recent = [2]spike.Time{b.recent[1], c.timeOf(h.sample)}
	}
	b.behind = b.behind[:0]
}
