package pipeline

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"golang.org/x/sync/errgroup"

	"kappa/internal/fault"
	"kappa/internal/outdir"
	"kappa/pipeline/internal/bus"
	"kappa/pipeline/internal/ingest"
	"kappa/spike"
	"kappa/tables"
)

var errSuspended = errors.New("interrupted; run the same command again to resume")

// Run analyses a session from its source to its tables.
func Run(ctx context.Context, session Session, output Output, options Options) (Result, error) {
	session.Shards = 0
	c, err := session.prepare()
	if err != nil {
		return Result{}, err
	}
	if options.State == "" {
		if err := output.check(c.Name, c.Source.Info().Live); err != nil {
			return Result{}, err
		}
	}
	h := &host{
		output:   output,
		log:      orDiscard(options.Log),
		progress: options.Progress,
		watched:  options.Page.Address != "",
	}
	h.bus, err = options.openBus(ctx, c.Session)
	if err != nil {
		return Result{}, err
	}
	defer h.bus.Close()
	if options.State != "" {
		h.checkpoint = cmp.Or(options.Checkpoint, DefaultCheckpoint)
		return h.runDurably(ctx, c, session.Restart, options.Page)
	}

	run := bus.NewPrivateRun()
	if options.NATS != "" {
		defer briefly(ctx, func(ctx context.Context) { _ = h.bus.Forget(ctx, run) })
	}
	result, err := h.runAll(ctx, run, c.Session, options.Page, nil)
	h.release(run, result.Session)
	return result, err
}

// runDurably keeps a run that fails in the state, to be resumed.
func (h *host) runDurably(ctx context.Context, c command, restart bool, page Page) (Result, error) {
	fresh := bus.NewPrivateRun()
	t, finished, err := h.resume(ctx, &c, restart, fresh)
	if err != nil {
		return Result{Session: t.Session}, err
	}
	if finished { // the report may be another session's by now, or have failed then
		return Result{Session: t.Session, ReportErr: h.draw(t.Session)}, nil
	}
	result, err := h.runAll(ctx, t.Run, c.Session, page, t)
	outcome := bus.Outcome{Session: result.Session}
	_, archived := errors.AsType[archivedFailure](err)
	switch {
	case err == nil:
		outcome.Digest, _ = outdir.Digest(h.output.Dir, result.Session) // without one, the state vouches for nothing
		err = cmp.Or(h.bus.Conclude(ctx, t.Run, outcome), h.bus.Forget(ctx, t.Run))
	case archived && !fault.IsTemporary(err) && ctx.Err() == nil, t.Run == fresh && errors.Is(err, spike.ErrBadInput):
		// Resuming would fail again, and the mended command must not count as a change.
		outcome.Failure = err.Error()
		_ = h.bus.Conclude(ctx, t.Run, outcome) // the failure is what gets reported
	default:
		return result, err
	}
	h.release(t.Run, result.Session)
	return result, err
}

func (h *host) release(run bus.Run, session string) {
	outdir.Claim{Dir: h.output.Dir, Session: session, Run: string(run)}.Release()
}

func (o Options) openBus(ctx context.Context, session ingest.Session) (*bus.Bus, error) {
	switch {
	case o.NATS != "" && o.State != "":
		return nil, fault.Input("--state is for the server inside this process, so it does not go with --nats; " +
			"the services resume on an outside server")
	case o.Sync && o.State == "":
		return nil, fault.Input("--sync needs --state")
	case o.NATS == "" && o.Access.StreamLimit != 0:
		return nil, fault.Input("a limit on streams is for 'kappa serve' and outside servers")
	case o.NATS != "":
		return bus.Connect(ctx, o.NATS, bus.Access(o.Access), session.Source.Info().Live, orDiscard(o.Log))
	}
	server := bus.Server{Dir: o.State, Sync: o.Sync, Queue: o.State == "" && session.Snapshots == 0}
	return bus.Embed(ctx, server, orDiscard(o.Log))
}

// resume returns the ticket of the unfinished run in the state, or of a new one. It
// reports a finished one if there is nothing left to do for the very same command.
func (h *host) resume(ctx context.Context, c *command, restart bool, fresh bus.Run) (*ticket, bool, error) {
	live := c.Source.Info().Live
	t, err := readTicket(ctx, h.bus, "")
	if err != nil && !restart {
		return t, false, err
	}
	if t.Run != "" {
		outcome, err := h.bus.Outcome(ctx, t.Run)
		if err != nil {
			return t, false, err
		}
		resumed, changed := t.resume(*c)
		if outcome == nil && !restart {
			h.log.Info("resuming", "session", t.Session)
			*c = resumed
			return t, false, changed
		}
		if err := h.bus.Forget(ctx, t.Run); err != nil {
			return t, false, err
		}
		h.release(t.Run, t.Session)
		written, _ := tables.Sessions(h.output.Dir) // a folder without results has none
		finished := outcome != nil && outcome.Failure == "" && slices.Contains(written, t.Session)
		if finished && changed == nil && !live && !restart && !h.output.Overwrite {
			return t, true, t.refuseStale(ctx, resumed, outcome, h.output.Dir)
		}
	}
	if err := h.output.check(c.Name, live); err != nil {
		return t, false, err
	}
	return t, false, t.begin(ctx, h.bus, fresh, *c)
}

// refuseStale fails if the results in dir are not those of a finished run, or no longer those of its source.
func (t *ticket) refuseStale(ctx context.Context, c command, outcome *bus.Outcome, dir string) error {
	if digest, err := outdir.Digest(dir, t.Session); err != nil || digest != outcome.Digest {
		return fault.Input("%s holds results for the session %q, but not those that this state has a record of; "+
			"pass --overwrite to replace them, or choose another --session", dir, t.Session)
	}
	unchanged, err := t.isUnchanged(ctx, c)
	if unchanged || err != nil {
		return err
	}
	return fault.Input("%s holds results for the session %q, but %s or Kappa has changed since they were written; "+
		"pass --overwrite to replace them, or choose another --session", dir, t.Session, c.Source.Info().Location)
}

// runAll runs the four stages side by side. The ticket is nil if the run cannot be resumed.
func (h *host) runAll(ctx context.Context, run bus.Run, session ingest.Session, page Page, t *ticket) (Result, error) {
	result := Result{Session: session.Name}
	stopPage, err := h.servePage(page, run)
	if err != nil {
		return result, err
	}
	defer stopPage()
	live := session.Source.Info().Live
	analysis, stopAnalysis := context.WithCancelCause(ctx)
	if live {
		recording, stop := outlast(ctx, &session)
		defer stop()
		ctx = recording
	}
	group, ctx := errgroup.WithContext(ctx)
	context.AfterFunc(ctx, func() { stopAnalysis(context.Cause(ctx)) })
	reading, suspend := context.WithCancelCause(ctx)
	defer suspend(nil)
	if interrupt := session.Interrupt; t != nil && !live {
		session.Interrupt = nil
		go func() {
			select {
			case <-interrupt:
				suspend(errSuspended)
			case <-reading.Done():
			}
		}()
	}

	group.Go(func() (err error) {
		result.Partial, err = h.publish(reading, run, session, h.bus.NewSender(bus.Spikes, run, ingestName), t)
		return cmp.Or(context.Cause(reading), err)
	})
	// If the analysis of a live session fails, the next stage is told, and the reading and the archive go on.
	failures := make([]error, len(workers))
	for i, w := range workers {
		group.Go(func() error {
			task := &task{worker: w, run: run, expectsLive: live, analysis: analysis}
			if w == reporterWorker {
				err := h.do(ctx, task)
				result.Session = cmp.Or(task.session, session.Name)
				result.ReportErr = task.reportErr
				return err
			}
			err := h.do(analysis, task)
			switch {
			case err == nil || !live:
				return err
			case analysis.Err() != nil: // which the reporter tells of, once it has the archive
				return nil
			}
			failures[i] = err
			return h.bus.NewSender(w.writes, run, w.name).Abort(ctx, err)
		})
	}
	err = group.Wait()
	failure := cmp.Or(failures...) // the first cause, and not what the bus passed on of it
	if archived, is := errors.AsType[archivedFailure](err); is {
		archived.error = cmp.Or(failure, archived.error)
		return result, archived
	}
	return result, cmp.Or(failure, err)
}
