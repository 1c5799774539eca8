package pipeline

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"kappa/pipeline/internal/bus"
	"kappa/pipeline/internal/ingest"
	"kappa/schemas"
)

// DefaultNATS is where the services look for a server.
const DefaultNATS = "nats://127.0.0.1:4222"

const (
	// pollInterval is how often a service looks for new sessions.
	pollInterval = 100 * time.Millisecond
	// abortTimeout is how long a failed stage tries to tell the next one while shutting down.
	abortTimeout = 2 * time.Second
)

// Service configures a stage that runs on its own, beside an outside server.
// The stages may start in any order. A server takes one service of each kind,
// which handles any number of sessions at once.
type Service struct {
	// NATS defaults to [DefaultNATS].
	NATS string
	// Once makes a service handle one session and return its outcome. Otherwise it
	// logs failed sessions and serves until the context ends. Ingest ignores it.
	Once bool
	// Log defaults to discarding.
	Log *slog.Logger
	// Written, if set, is called by the reporter after each session's tables
	// appear, possibly from several goroutines at once.
	Written func(session string)
}

func (s *Service) connect(ctx context.Context) (*bus.Bus, error) {
	s.Log = cmp.Or(s.Log, slog.New(slog.DiscardHandler))
	return bus.Connect(ctx, cmp.Or(s.NATS, DefaultNATS))
}

// Ingest publishes a session for the services, and returns once the server has
// taken its last message. It waits for as long as the binner is behind or absent.
func Ingest(ctx context.Context, session Session, service Service) (Result, error) {
	prepared, err := session.prepare()
	if err != nil {
		return Result{}, err
	}
	b, err := service.connect(ctx)
	if err != nil {
		return Result{}, err
	}
	defer b.Close()
	for _, w := range []worker{binnerWorker(), estimatorWorker(nil), reporterWorker(Output{})} {
		if !b.IsServed(w.reads) {
			service.Log.Warn("the session will wait for a service that is not running", "service", w.name)
		}
	}
	run := bus.NewSharedRun()
	service.Log.Info("publishing", "session", prepared.Name, "run", run)
	out := b.NewSender(bus.Spikes, run, ingestName)
	partial, err := ingest.Run(ctx, prepared, out)
	if err != nil && out.HasSent() {
		abort(ctx, out, err)
	}
	return Result{Session: prepared.Name, Partial: partial}, err
}

// ServeBinner bins the sessions that are published on the server.
func ServeBinner(ctx context.Context, service Service) error {
	return service.serve(ctx, binnerWorker())
}

// ServeEstimator estimates the sessions that a binner has counted.
func ServeEstimator(ctx context.Context, service Service) error {
	return service.serve(ctx, estimatorWorker(nil))
}

// ServeReporter writes the sessions that an estimator has finished.
func ServeReporter(ctx context.Context, output Output, service Service) error {
	if err := output.check(rand.Text()); err != nil {
		return err
	}
	return service.serve(ctx, reporterWorker(output))
}

func (s Service) serve(ctx context.Context, w worker) error {
	b, err := s.connect(ctx)
	if err != nil {
		return err
	}
	defer b.Close()
	if b.IsServed(w.reads) {
		return fmt.Errorf("another %s is already running on this NATS server; stop it first, since two would each see half of a session", w.name)
	}
	if err := b.Announce(w.reads); err != nil {
		return err
	}
	s.Log.Info("ready", "service", w.name)

	sessions, stop := context.WithCancelCause(ctx)
	var running sync.WaitGroup
	defer running.Wait()
	defer stop(errors.New("the service stopped"))
	// A run is active until a listing made after its end, so none is taken twice.
	active := map[bus.Run]context.Context{}
	for ctx.Err() == nil {
		for run, handling := range active {
			if handling.Err() != nil {
				delete(active, run)
			}
		}
		runs, err := b.Waiting(ctx, w.reads)
		if err != nil && ctx.Err() == nil {
			return err
		}
		for _, run := range runs {
			if s.Once {
				return s.handle(ctx, b, w, run)
			}
			if active[run] == nil {
				handling, done := context.WithCancel(sessions)
				active[run] = handling
				running.Go(func() {
					defer done()
					if err := s.handle(handling, b, w, run); err != nil {
						s.Log.Error("session failed", "run", run, "cause", err)
					}
				})
			}
		}
		time.Sleep(pollInterval)
	}
	return nil
}

// handle sees one run through. On failure it tells the next stage, and keeps
// the one before from waiting for ever.
func (s Service) handle(ctx context.Context, b *bus.Bus, w worker, run bus.Run) error {
	defer b.Forget(w.reads, run)
	in, err := b.NewReceiver(ctx, w.reads, run)
	if err != nil {
		return err
	}
	s.Log.Info("session started", "run", run)
	out := b.NewSender(w.writes, run, w.name)
	written, err := w.handle(ctx, in, out)
	if err != nil {
		if w.writes != "" {
			abort(ctx, out, err)
		}
		in.Drain(ctx)
		return err
	}
	s.Log.Info("session finished", "run", run)
	if written != "" && s.Written != nil {
		s.Written(written)
	}
	return nil
}

// abort waits for room like any message, but only briefly once ctx has ended.
func abort(ctx context.Context, out *bus.Sender, cause error) {
	sending, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(abortTimeout, cancel) })()
	_ = out.Send(sending, schemas.Abort{Reason: cause.Error()}) // the cause is what gets reported
}
