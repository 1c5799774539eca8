package spike

import (
	"context"
	"errors"
)

// ErrBadInput matches, under [errors.Is], every error that the user can mend
// by changing the input or the settings.
var ErrBadInput = errors.New("bad input")

// Batch is a run of spikes, in time order but for stragglers.
type Batch struct {
	// NewUnits take the next free unit indices, starting from 0.
	NewUnits []Unit
	// Times and Units hold one element for each spike.
	Times []Time
	Units []uint32
	// Watermark promises that no later batch holds an earlier spike. A spike
	// that breaks the promise after its bin has closed is counted as late.
	Watermark Time
	// Marks come only from a live source, and Rejected counts the spikes that it
	// read but does not pass on, for a reason that its warnings give.
	Marks    []Mark
	Rejected int64
}

// Info describes a source.
type Info struct {
	// Name is a default for the session name.
	Name string
	// Location is the path or address that the source was opened from.
	Location string
	Format   string
	// Last is the time of the last spike, or nil if that is not known ahead. A
	// source that knows it also announces every unit in its first batch.
	Last *Time
	// First is set if the spikes are a selection from a larger recording. First and Last are then
	// the times of that recording's first and last spike, and fix the default span.
	First *Time
	// Coverage is complete before the first batch.
	Coverage Coverage
	// Resolution, if not 0, is the width of the bins that the source already holds its spikes in.
	Resolution Time
	// Live is set for a rig. It cannot wait or be read again, and it ends when it is stopped.
	Live bool
	// Late counts spikes that were late when they were recorded. They are not streamed.
	Late int64
	// Filtered counts spikes that the source holds but no analysis can use. They are not streamed either.
	Filtered int64
	// Assumptions says how the source was interpreted.
	Assumptions []string
	// Warnings says what looks wrong with it.
	Warnings []string
}

// Source produces spikes.
type Source interface {
	// Info returns what is known so far. It is complete once Stream returns.
	Info() Info
	// Stream passes batches to emit until the spikes end, emit fails or ctx is
	// done. The batch is only valid during the call. When ctx is done, a source
	// first emits whatever it could not read again, then returns ctx's error.
	Stream(ctx context.Context, emit func(Batch) error) error
}
