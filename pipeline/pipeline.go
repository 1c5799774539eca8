// Package pipeline runs Kappa's four stages, which meet only on a NATS bus:
//
//	source -> ingest -> [spikes] -> binner -> [counts] -> estimator -> [results] -> reporter -> Parquet
//
// [Run] hosts them all in one process. [Ingest], [ServeBinner], [ServeEstimator]
// and [ServeReporter] host one each, and give the same tables.
// Errors that the user can mend match [spike.ErrBadInput].
package pipeline

import (
	"cmp"
	"context"

	"golang.org/x/sync/errgroup"

	"kappa/internal/fault"
	"kappa/internal/store"
	"kappa/pipeline/internal/binner"
	"kappa/pipeline/internal/bus"
	"kappa/pipeline/internal/estimator"
	"kappa/pipeline/internal/ingest"
	"kappa/pipeline/internal/reporter"
	"kappa/pipeline/internal/stage"
	"kappa/schemas"
	"kappa/spike"
)

// Session is one recording to analyse.
type Session struct {
	Source spike.Source
	// Name defaults to that of the source.
	Name     string
	Settings schemas.Settings
	// Interrupt, once closed, stops the reading. What has been read is still
	// analysed and written, marked partial. Cancelling the context writes nothing.
	Interrupt <-chan struct{}
}

// Output says where the tables go.
type Output struct {
	Dir string
	// Overwrite allows replacing the results of a session with the same name.
	Overwrite bool
}

// Options configures [Run]. The zero value embeds a server and reports no progress.
type Options struct {
	// NATS is the URL of an outside server to use instead.
	NATS string
	// Progress is called from one goroutine as work advances; a total of 0 is unknown.
	Progress func(step string, done, total int64)
}

// Result describes a session that was written or published.
type Result struct {
	Session string
	// Partial is set if the source was interrupted before its end.
	Partial bool
}

func (s *Session) prepare() error {
	s.Name = cmp.Or(s.Name, s.Source.Info().Name)
	return schemas.Open{Session: s.Name, Settings: s.Settings}.Validate()
}

// check fails now if the tables could not be written later.
func (o Output) check(session string) error {
	if o.Dir == "" {
		return fault.Input("--out is needed: give the folder for the results")
	}
	tables, err := store.Begin(o.Dir, session, o.Overwrite)
	if err == nil {
		tables.Discard()
	}
	return err
}

// Run analyses a session from its source to its tables.
func Run(ctx context.Context, session Session, output Output, options Options) (Result, error) {
	if err := session.prepare(); err != nil {
		return Result{}, err
	}
	if err := output.check(session.Name); err != nil {
		return Result{}, err
	}
	b, err := openBus(ctx, options.NATS)
	if err != nil {
		return Result{}, err
	}
	defer b.Close()

	run, result := bus.NewPrivateRun(), Result{Session: session.Name}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() (err error) {
		result.Partial, err = ingest.Run(ctx, session.Interrupt, session.Source, session.Name, session.Settings, b.NewSender(bus.Spikes, run, ingestName))
		return err
	})
	for _, w := range []worker{binnerWorker(), estimatorWorker(options.Progress), reporterWorker(output)} {
		defer b.Forget(w.reads, run)
		group.Go(func() error {
			in, err := b.NewReceiver(ctx, w.reads, run)
			if err == nil {
				_, err = w.handle(ctx, in, b.NewSender(w.writes, run, w.name))
			}
			return err
		})
	}
	err = group.Wait()
	return result, err
}

func openBus(ctx context.Context, url string) (*bus.Bus, error) {
	if url == "" {
		return bus.Embed(ctx)
	}
	return bus.Connect(ctx, url)
}

const ingestName = "ingest"

// worker is a stage after the first, with its place on the bus.
type worker struct {
	name string
	// The last stage writes to no hop.
	reads, writes bus.Hop
	// handle sees one session through. The last stage returns the session's name.
	handle func(ctx context.Context, in stage.Receiver, out stage.Sender) (written string, err error)
}

func binnerWorker() worker {
	return worker{"binner", bus.Spikes, bus.Counts, func(ctx context.Context, in stage.Receiver, out stage.Sender) (string, error) {
		return "", binner.Run(ctx, in, out)
	}}
}

func estimatorWorker(progress stage.Progress) worker {
	if progress == nil {
		progress = func(string, int64, int64) {}
	}
	return worker{"estimator", bus.Counts, bus.Results, func(ctx context.Context, in stage.Receiver, out stage.Sender) (string, error) {
		return "", estimator.Run(ctx, in, out, progress)
	}}
}

func reporterWorker(output Output) worker {
	return worker{"reporter", bus.Results, "", func(ctx context.Context, in stage.Receiver, _ stage.Sender) (string, error) {
		return reporter.Run(ctx, in, output.Dir, output.Overwrite)
	}}
}
