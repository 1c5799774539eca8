// Package estimator is the third stage. It adds the counts to exact sums, checkpoints them, and hands snapshots
// of them to package analysis: copies while the session runs, and the sums themselves at its end.
package estimator

import (
	"context"
	"fmt"
	"time"

	"kappa/analysis"
	"kappa/internal/codec"
	"kappa/internal/machine"
	"kappa/internal/memory"
	"kappa/pipeline/internal/stage"
	"kappa/schemas"
	"kappa/spike"
)

// Job is an estimator's part in one run.
type Job struct {
	stage.Link
	Progress stage.Progress
	// Shard is 0 for the estimator that reports. The others only keep their part of the third-order sums.
	Shard int
	// Deposit leaves the final state of another shard for the first, and Collect waits for it.
	Deposit func(ctx context.Context, code func(*codec.Codec)) error
	Collect func(ctx context.Context, shard int, code func(*codec.Codec)) error
	// A service sets MaxMemory, which caps the session's own budget, and Reserve,
	// which is called before the session takes more memory, and may wait for it.
	MaxMemory int64
	Reserve   func(bytes int64) error
}

// estimator is the receiving side of the stage.
type estimator struct {
	job       Job
	state     *state
	publisher *publisher
	snapshots *snapshotter
	// nextSettling is the earliest time at which a tally brings the sums up to date.
	nextSettling time.Time
	// lastTally is when the tally before came, and lastTallied the time of its last spike.
	lastTally   time.Time
	lastTallied spike.Time
	// labelsChecked is set once the labels in the settings have been looked for.
	labelsChecked bool
}

// Run estimates one session.
func Run(ctx context.Context, job Job) error {
	session, err := stage.ReceivePreamble(ctx, job.In)
	if err != nil {
		return err
	}
	if session.Shards <= 1 { // shards must all make the same plan
		session.Settings.Memory = memory.Within(machine.Memory(), session.Settings.Memory, job.MaxMemory)
	}
	state, err := newState(session, job.Shard)
	if err != nil {
		return err
	}
	defer state.release()
	state.reserveWith = job.Reserve
	if job.Progress == nil {
		job.Progress = func(string, int64, int64) {}
	}
	if job.Checkpoints != nil && session.Live {
		job.Checkpoints = briefCheckpoints{job.Checkpoints, state}
	}
	e := &estimator{job: job, state: state, publisher: newPublisher(job.Link, session.Open)}
	e.snapshots = newSnapshotter(e.publisher, session.Snapshots)
	defer func() { _ = e.snapshots.abandon() }() // the session has ended, for a reason of its own

	if err := e.begin(ctx); err != nil {
		return err
	}
	handle := func(message schemas.Message) error { return e.handle(ctx, message) }
	totals, err := job.UntilClose(ctx, state.code, handle)
	if err != nil {
		return err
	}
	return e.finish(ctx, state.account(totals))
}

func (e *estimator) begin(ctx context.Context) error {
	if e.job.Shard > 0 {
		return nil
	}
	if err := e.publisher.open(ctx); err != nil || e.state.session.Live {
		return err
	}
	return e.state.checkTrials()
}

func (e *estimator) warn(format string, args ...any) {
	if e.job.Shard == 0 {
		e.job.Warn(fmt.Sprintf(format, args...))
	}
}

func (e *estimator) handle(ctx context.Context, message schemas.Message) error {
	switch message := message.(type) {
	case schemas.Units:
		err := e.state.addUnits(message)
		if err == nil && e.state.isOverfull() {
			e.warn("%s", e.state.overfullWarning())
		}
		return err
	case schemas.Marks:
		return e.state.addMarks(message)
	case schemas.Counts:
		if first := e.state.widths[0].layout; first.Width == spike.Time(message.Width) {
			e.job.Progress("counting", message.To, message.Expected)
			position := first.Interval(0, message.To).Stop
			e.publisher.advance(position)
			e.warnOfLabels(position)
		}
		return e.state.addCounts(message)
	case schemas.Tally:
		return e.takeTally(ctx, e.state.account(message.Totals))
	}
	return stage.Unexpected(message)
}

// backlogPace is how many times faster than the clock recorded time must pass to count as a backlog.
const backlogPace = 4

// takeTally brings the sums up to date, and starts a snapshot if one is due. Summing little and often keeps
// each pause short, but has a fixed cost, so the estimator receives for at least as long as it summed.
// While it catches up with a backlog, it sums whole blocks as for a file.
func (e *estimator) takeTally(ctx context.Context, totals schemas.Close) error {
	due, err := e.snapshots.isDue()
	if err != nil {
		return err
	}
	due = due && e.job.Shard == 0
	began := time.Now()
	behind := time.Duration(totals.Last-e.lastTallied) > backlogPace*began.Sub(e.lastTally)
	e.lastTally, e.lastTallied = began, totals.Last
	if !due && (!e.state.session.Live || behind || began.Before(e.nextSettling)) {
		return nil
	}
	totals.Snapshot = true
	if err := e.state.settle(totals); err != nil {
		return err
	}
	e.nextSettling = time.Now().Add(time.Since(began))
	if due {
		e.snapshots.start(ctx, func(forReview bool) edition { return e.state.interimEdition(totals, forReview) })
	}
	return nil
}

func (e *estimator) finish(ctx context.Context, totals schemas.Close) error {
	if err := e.snapshots.abandon(); err != nil {
		return err
	}
	if err := e.state.settle(totals); err != nil {
		return err
	}
	if e.job.Shard > 0 {
		return e.job.Deposit(ctx, e.state.code)
	}
	for shard := 1; shard < e.state.session.Shards; shard++ {
		if err := e.gather(ctx, shard); err != nil {
			return err
		}
	}
	final := e.state.finalEdition(totals)
	final.totals.Notes = append(final.totals.Notes, final.snapshot.DropUnmet()...)
	return e.publisher.publishWhatWorks(ctx, ctx, final, analysis.Progress(e.job.Progress))
}

func (e *estimator) gather(ctx context.Context, shard int) error {
	e.job.Progress("waiting for shards", int64(shard), int64(e.state.session.Shards))
	other, err := newState(e.state.session, shard)
	if err != nil {
		return err
	}
	if err := e.job.Collect(ctx, shard, other.code); err != nil {
		return err
	}
	for s, segment := range e.state.segments {
		for w, sums := range segment.Sums {
			if err := sums.Gather(other.segments[s].Sums[w]); err != nil {
				return err
			}
		}
	}
	return nil
}

// maxLiveCheckpoint is about what is written in a second, which is as long as a live session's counts may wait.
const maxLiveCheckpoint = 256 << 20

// briefCheckpoints takes none of large sums. After a crash, they are summed again from the stream.
type briefCheckpoints struct {
	stage.Checkpoints
	state *state
}

func (b briefCheckpoints) Offer(ctx context.Context, code func(*codec.Codec)) {
	if b.state.bytes() <= maxLiveCheckpoint {
		b.Checkpoints.Offer(ctx, code)
	}
}
