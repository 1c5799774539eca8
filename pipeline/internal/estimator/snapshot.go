package estimator

import (
	"cmp"
	"context"
	"errors"
	"time"

	"kappa/internal/fault"
)

// A lane rests for at least so many times as long as it worked, so that the sums keep the cores.
const snapshotRest, reviewRest = 1, 3

// snapshotter publishes interim editions beside the stream. It has two lanes. Snapshots take a time that does not grow
// with the session, and follow each other closely. Reviews take ever longer, and hold up no snapshot.
type snapshotter struct {
	publisher          *publisher
	snapshots, reviews lane
	// latest is the review that snapshots repeat, and next one that has been done since. Either may be nil.
	// Only the lane of reviews sets next, and only while it runs.
	latest, next *review
}

func newSnapshotter(p *publisher, interval time.Duration) *snapshotter {
	return &snapshotter{
		publisher: p,
		snapshots: lane{interval: interval, rest: snapshotRest},
		reviews:   lane{interval: interval, rest: reviewRest},
	}
}

// isDue reports whether a snapshot may start, or why the last one failed.
func (s *snapshotter) isDue() (bool, error) {
	err := s.snapshots.collect()
	return s.snapshots.isDue(), err
}

// start begins a snapshot, and a review too if one is due. It calls copySums for each.
func (s *snapshotter) start(ctx context.Context, copySums func(forReview bool) edition) {
	_ = s.reviews.collect() // a review only warns
	if !s.reviews.isRunning() && s.next != nil {
		s.latest.close()
		s.latest, s.next = s.next, nil
	}
	e := copySums(false)
	e.review = s.latest
	s.snapshots.start(ctx, func(analysing context.Context) error { return s.publish(ctx, analysing, e) })
	if s.reviews.isDue() {
		whole := copySums(true)
		s.reviews.start(ctx, func(analysing context.Context) error {
			s.next = s.review(analysing, whole, e.review)
			return nil
		})
	}
}

// publish fails only if it cannot send. An analysis that fails may well work with more data.
func (s *snapshotter) publish(ctx, analysing context.Context, e edition) error {
	err := s.publisher.publishWhatWorks(ctx, analysing, e, nil)
	if err == nil || analysing.Err() != nil || isOfSending(err) {
		return err
	}
	s.publisher.link.Warn("A snapshot failed, and the session goes on without it: " + fault.Brief(err) + ".")
	return nil
}

// review returns nil if it fails.
func (s *snapshotter) review(ctx context.Context, e edition, earlier *review) *review {
	next, err := newReview(ctx, e, earlier)
	if err != nil && ctx.Err() == nil {
		s.publisher.link.Warn("The fits of a snapshot failed, and the session goes on without them: " +
			fault.Brief(err) + ".")
	}
	return next
}

// abandon stops what is under way, and waits for it. It returns any failure that it did not cause.
func (s *snapshotter) abandon() error {
	err := cmp.Or(s.snapshots.abandon(), s.reviews.abandon())
	s.latest.close()
	s.next.close()
	s.latest, s.next = nil, nil
	return err
}

// lane runs one piece of work at a time, and rests after each for at least an interval.
type lane struct {
	interval, rest time.Duration
	due            time.Time
	// done and cancel are nil unless work was started and has not been collected.
	done   chan laneOutcome
	cancel context.CancelFunc
}

type laneOutcome struct {
	next time.Time
	err  error
}

func (l *lane) isRunning() bool { return l.done != nil }

func (l *lane) isDue() bool { return !l.isRunning() && !time.Now().Before(l.due) }

// collect takes the outcome of work that has ended, if there is any.
func (l *lane) collect() error {
	select {
	case outcome := <-l.done:
		l.cancel()
		l.done, l.due = nil, outcome.next
		return outcome.err
	default:
		return nil
	}
}

func (l *lane) start(ctx context.Context, work func(context.Context) error) {
	ctx, l.cancel = context.WithCancel(ctx)
	done := make(chan laneOutcome, 1)
	l.done = done
	go func() {
		began := time.Now()
		err := work(ctx)
		done <- laneOutcome{time.Now().Add(max(l.interval, l.rest*time.Since(began))), err}
	}()
}

func (l *lane) abandon() error {
	if !l.isRunning() {
		return nil
	}
	l.cancel()
	outcome := <-l.done
	l.done = nil
	if errors.Is(outcome.err, context.Canceled) {
		return nil
	}
	return outcome.err
}
