package pipeline

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"kappa/internal/codec"
	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/pipeline/internal/binner"
	"kappa/pipeline/internal/budget"
	"kappa/pipeline/internal/bus"
	"kappa/pipeline/internal/estimator"
	"kappa/pipeline/internal/ingest"
	"kappa/pipeline/internal/stage"
	"kappa/schemas"
)

// worker is a stage after the first, with its place on the bus. The last writes to no hop.
type worker struct {
	name          string
	reads, writes bus.Hop
}

var (
	binnerWorker    = worker{"binner", bus.Spikes, bus.Counts}
	estimatorWorker = worker{"estimator", bus.Counts, bus.Results}
	reporterWorker  = worker{"reporter", bus.Results, ""}
	workers         = []worker{binnerWorker, estimatorWorker, reporterWorker}
)

// host is what the tasks of one process share.
type host struct {
	bus      *bus.Bus
	output   Output
	log      *slog.Logger
	progress stage.Progress
	// checkpoint is 0 if nothing outlives the process, and watched says that pulses are wanted.
	checkpoint time.Duration
	watched    bool
}

// task is one worker's part in one run.
type task struct {
	worker
	run   bus.Run
	shard int
	// lease is nil where there can be no rival.
	lease *bus.Lease
	// memory and share are nil where there is no other session.
	memory *budget.Budget
	share  *budget.Share
	// expectsLive makes the reporter wait for the session to open.
	expectsLive bool
	// analysis, if not nil, ends a live session's tables, and leaves its archive to go on.
	analysis context.Context
	// session is the name that the reporter has written under.
	session string
	// reportErr is why its last tables have no report.
	reportErr error
}

func (t *task) id() string {
	if t.shard > 0 {
		return shardName(t.shard)
	}
	return t.name
}

func shardName(shard int) string { return fmt.Sprint("shard-", shard) }

// do sees a task through. A panic fails this session and no other.
func (h *host) do(ctx context.Context, t *task) error {
	return fault.Confine(t.name, func() error { return h.runStage(ctx, t) })
}

func (h *host) runStage(ctx context.Context, t *task) error {
	in := h.bus.NewReceiver(t.reads, t.run)
	defer in.Close()
	if t.worker == reporterWorker {
		return h.report(ctx, t, in)
	}
	out := h.bus.NewSender(t.writes, t.run, t.name)
	link := stage.Link{In: in, Out: out, Warn: h.warner(t.run)}
	if h.watched && t.shard == 0 {
		link.Pulse = func(p schemas.Pulse) { h.tell(t.run, p) }
	}
	if t.worker == estimatorWorker {
		out = nil // it starts a new edition
	}
	checkpoints := h.bus.NewCheckpoints(t.run, t.id(), in, out, h.checkpoint)
	if h.checkpoint > 0 {
		link.Checkpoints = checkpoints
	}
	if t.worker == binnerWorker {
		return binner.Run(ctx, link)
	}
	job := estimator.Job{Link: link, Progress: h.progress, Shard: t.shard, Deposit: checkpoints.Deposit}
	job.Collect = func(ctx context.Context, shard int, code func(*codec.Codec)) error {
		return h.bus.Collect(ctx, t.run, shardName(shard), code)
	}
	if t.memory != nil {
		job.MaxMemory = t.memory.Total()
		job.Reserve = func(bytes int64) error { return h.reserve(ctx, t, bytes, link.Warn) }
	}
	return estimator.Run(ctx, job)
}

func (h *host) reserve(ctx context.Context, t *task, bytes int64, warn func(string)) error {
	waited := false
	err := t.share.Grow(ctx, bytes, func() {
		waited = true
		h.log.Info("the session waits for memory", "run", t.run, "needs", prose.Bytes(bytes))
	})
	if !waited && t.memory.IsOverdrawn() {
		warn("The rigs together may need more than --total-memory; give them a lower --memory, or another estimator.")
	}
	return err
}

// warner returns a function that puts each new warning of a run in the log, on the live page and in the metrics.
func (h *host) warner(run bus.Run) func(text string) {
	var told sync.Map
	return func(text string) {
		if _, repeated := told.LoadOrStore(text, true); !repeated {
			h.log.Warn(text, "run", run)
			h.tell(run, schemas.Pulse{Warning: text})
		}
	}
}

func (h *host) tell(run bus.Run, p schemas.Pulse) {
	p.Version, p.Run = schemas.MessageVersion, string(run)
	if news, err := json.Marshal(p); err == nil {
		h.bus.Tell(run, news)
	}
}

// briefly does some tidying, for a short while even if ctx has ended.
func briefly(ctx context.Context, tidy func(context.Context)) {
	const grace = 2 * time.Second
	tidying, cancel := withGrace(ctx, grace)
	defer cancel()
	tidy(tidying)
}

// withGrace returns a context that ends some time after ctx.
func withGrace(ctx context.Context, grace time.Duration) (context.Context, func()) {
	later, cancel := context.WithCancel(context.WithoutCancel(ctx))
	unwatch := context.AfterFunc(ctx, func() { time.AfterFunc(grace, cancel) })
	return later, func() {
		unwatch()
		cancel()
	}
}

// outlast makes the end of ctx interrupt a rig's session, and returns the context in which its last spikes get away.
func outlast(ctx context.Context, session *ingest.Session) (context.Context, func()) {
	recording, stop := withGrace(ctx, ArchiveGrace)
	given, interrupt := session.Interrupt, make(chan struct{})
	session.Interrupt = interrupt
	go func() {
		defer close(interrupt)
		select {
		case <-given:
		case <-ctx.Done():
		case <-recording.Done():
		}
	}()
	return recording, stop
}
