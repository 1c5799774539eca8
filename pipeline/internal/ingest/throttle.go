package ingest

import (
	"context"
	"slices"
	"time"

	"kappa/internal/wait"
	"kappa/spike"
)

const (
	// longestInterval keeps the lag well under 2 s, and longestMerge the recorded time of one message near that.
	longestInterval, longestMerge = 500 * time.Millisecond, spike.Time(time.Second)
	// smoothing is the number of messages that the cost of one is averaged over.
	smoothing = 16
)

// throttle spaces a rig's messages by what one costs. Each is followed by a message of counts for every width, and
// all take a round trip to the server. On a busy machine or a slow link they would fall ever further behind a rig
// that sends a hundred a second, where fewer and larger ones keep up. Otherwise it adds no delay.
type throttle struct {
	// trips is how many times its own cost the next message waits: twice the round trips that it causes.
	trips time.Duration
	cost  time.Duration
}

func newThrottle(bins int) *throttle {
	const otherTrips = 3 // its own, and the counts for fits and for precise timing
	return &throttle{trips: time.Duration(2 * (bins + otherTrips))}
}

// pause follows a message that took so long to send.
func (t *throttle) pause(ctx context.Context, took time.Duration) {
	t.cost += (min(took, longestInterval/t.trips) - t.cost) / smoothing
	if rest := t.trips*t.cost - took; rest > time.Millisecond {
		_ = wait.For(ctx, rest) // the next message reports the end
	}
}

// merge adds a batch to the one before it, unless that could change what the two mean, or make them too large.
func merge(batch *received, next received, firstWatermark spike.Time) bool {
	isLate := func(t spike.Time) bool { return t < batch.Watermark }
	size := len(batch.Times) + len(next.Times) + len(batch.LeftOut) + len(next.LeftOut)
	if len(next.Marks) > 0 || slices.ContainsFunc(next.Times, isLate) ||
		size > liveBatch || next.Watermark > firstWatermark+longestMerge {
		return false
	}
	batch.NewUnits = append(batch.NewUnits, next.NewUnits...)
	batch.Times = append(batch.Times, next.Times...)
	batch.Units = append(batch.Units, next.Units...)
	batch.Watermark = max(batch.Watermark, next.Watermark)
	batch.Offsets = append(batch.Offsets, next.Offsets...)
	batch.LeftOut = append(batch.LeftOut, next.LeftOut...)
	if next.Warnings != nil {
		batch.Warnings = next.Warnings
	}
	batch.Rejected += next.Rejected
	return true
}
