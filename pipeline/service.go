package pipeline

import (
	"cmp"
	"context"
	"crypto/rand"
	"log/slog"
	"time"

	"kappa/internal/fault"
	"kappa/internal/machine"
	"kappa/internal/memory"
	"kappa/internal/prose"
	"kappa/pipeline/internal/bus"
	"kappa/schemas"
)

// DefaultNATS is where the services look for a server.
const DefaultNATS = "nats://" + DefaultListen

// DefaultListen is the address of the server that [Serve] hosts.
const DefaultListen = "127.0.0.1:4222"

// Service configures a stage that runs on its own, beside an outside server. The stages
// may start in any order. Any number of each kind share the sessions, and take over from one that dies.
type Service struct {
	// NATS defaults to [DefaultNATS].
	NATS string
	// Once makes a service handle one session and return its outcome. Otherwise it
	// logs failed sessions and serves until the context ends. Ingest ignores it.
	Once bool
	// Log defaults to discarding.
	Log *slog.Logger
	// Written, if set, is called by the reporter after each session's final tables
	// appear, possibly from several goroutines at once.
	Written func(session string)

	Access Access
	// Checkpoint is the least time between checkpoints, and Lease how long a worker may be
	// silent before another takes over. They default to [DefaultCheckpoint] and [DefaultLease].
	Checkpoint, Lease time.Duration
	Page              Page
	// TotalMemory is the budget in bytes for all sessions together; see [Service.Budget].
	TotalMemory int64
}

const minTotalMemory = 2 * memory.Headroom

// Budget returns TotalMemory, or if that is 0 three quarters of the machine's memory,
// but enough for one session with the default settings if the machine has that much.
func (s Service) Budget() int64 {
	return cmp.Or(s.TotalMemory, defaultTotalMemory(machine.Memory()))
}

func defaultTotalMemory(machine int64) int64 {
	oneSession := memory.Within(machine, schemas.DefaultSettings().Memory) + memory.Headroom
	return max(machine/4*3, oneSession, minTotalMemory)
}

func (s Service) validate() error {
	if s.Budget() < minTotalMemory {
		return fault.Input("--total-memory: give at least %s", prose.Bytes(minTotalMemory))
	}
	return nil
}

func (s Service) newHost(b *bus.Bus, output Output) *host {
	return &host{
		bus:        b,
		output:     output,
		log:        orDiscard(s.Log),
		checkpoint: cmp.Or(s.Checkpoint, DefaultCheckpoint),
		watched:    true,
	}
}

// connect returns a host, and the function that closes it.
func (s Service) connect(ctx context.Context, output Output, patient bool) (*host, func(), error) {
	b, err := bus.Connect(ctx, cmp.Or(s.NATS, DefaultNATS), bus.Access(s.Access), patient, orDiscard(s.Log))
	if err != nil {
		return nil, nil, err
	}
	h := s.newHost(b, output)
	stopPage, err := h.servePage(s.Page, "")
	if err != nil {
		b.Close()
		return nil, nil, err
	}
	return h, func() { stopPage(); b.Close() }, nil
}

// ServeBinner bins the sessions that are published on the server.
func ServeBinner(ctx context.Context, service Service) error {
	return service.serve(ctx, binnerWorker, Output{})
}

// ServeEstimator estimates the sessions that a binner has counted.
func ServeEstimator(ctx context.Context, service Service) error {
	return service.serve(ctx, estimatorWorker, Output{})
}

// ServeReporter writes the results of the sessions, and archives the live ones.
func ServeReporter(ctx context.Context, output Output, service Service) error {
	if err := output.check(rand.Text(), false); err != nil {
		return err
	}
	return service.serve(ctx, reporterWorker, output)
}

func (s Service) serve(ctx context.Context, w worker, output Output) error {
	if err := s.validate(); err != nil {
		return err
	}
	h, closeHost, err := s.connect(ctx, output, !s.Once)
	if err != nil {
		return err
	}
	defer closeHost()
	return newDispatcher(h, s, w).serve(ctx)
}
