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
	"path/filepath"
	"slices"

	"golang.org/x/sync/errgroup"

	"kappa/internal/fault"
	"kappa/internal/modelfile"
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
	// Epochs, if not nil, lists the time to analyse, in place of the source's own epochs.
	Epochs []spike.Epoch
	// Compare lists the paths of model files. Each takes the place of its family's fit.
	Compare []string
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

// prepare checks all that can be checked before any work.
func (s Session) prepare() (ingest.Session, error) {
	prepared := ingest.Session{Source: s.Source, Name: cmp.Or(s.Name, s.Source.Info().Name), Settings: s.Settings, Epochs: s.Epochs, Interrupt: s.Interrupt}
	if err := (schemas.Open{Session: prepared.Name, Settings: s.Settings}).Validate(); err != nil {
		return prepared, err
	}
	var families []string
	for _, path := range s.Compare {
		given, text, err := modelfile.Load(path)
		if err != nil {
			return prepared, err
		}
		if slices.Contains(families, given.Family) {
			return prepared, fault.Input("--compare: %s is a second %s model; give one of each family", path, given.Family)
		}
		families = append(families, given.Family)
		prepared.Models = append(prepared.Models, schemas.Compared{Name: filepath.Base(path), Text: stage.Pieces(text)})
	}
	if families != nil {
		prepared.Settings.Models = slices.DeleteFunc(slices.Clone(s.Settings.Models), func(name string) bool { return slices.Contains(families, name) })
	}
	return prepared, nil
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
	prepared, err := session.prepare()
	if err != nil {
		return Result{}, err
	}
	if err := output.check(prepared.Name); err != nil {
		return Result{}, err
	}
	b, err := openBus(ctx, options.NATS)
	if err != nil {
		return Result{}, err
	}
	defer b.Close()

	run, result := bus.NewPrivateRun(), Result{Session: prepared.Name}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() (err error) {
		result.Partial, err = ingest.Run(ctx, prepared, b.NewSender(bus.Spikes, run, ingestName))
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
