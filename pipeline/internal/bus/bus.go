// Package bus carries sessions between the stages, over NATS JetStream.
//
// Each hop is a work-queue stream with a subject for each run. A subject holds a
// few messages and refuses more, so a sender waits for its own receiver and for
// no other: memory and disk stay bounded, whichever stage is slowest.
package bus

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// queueLength is how many messages of one run a hop holds.
const queueLength = 16

// requestTimeout bounds one round trip to the server.
const requestTimeout = 5 * time.Second

// Hop is the link between two stages.
type Hop string

// The hops, in order.
const (
	Spikes  Hop = "spikes"
	Counts  Hop = "counts"
	Results Hop = "results"
)

func (h Hop) stream() string { return "KAPPA_" + strings.ToUpper(string(h)) }

// Run identifies one pass of a session through the pipeline, as two subject
// tokens. It holds nothing that a user wrote.
type Run string

// NewSharedRun returns a run for the services to pick up.
func NewSharedRun() Run { return Run("shared." + rand.Text()) }

// NewPrivateRun returns a run that the services leave alone.
func NewPrivateRun() Run { return Run("private." + rand.Text()) }

func (h Hop) subject(run Run) string { return "kappa." + string(h) + "." + string(run) }

// Bus is a connection to a NATS server that has Kappa's streams.
type Bus struct {
	conn *nats.Conn
	js   jetstream.JetStream
	// name is how errors refer to the server.
	name string
	// shutdown stops the embedded server, if there is one.
	shutdown func()
}

func (b *Bus) createStreams(ctx context.Context, storage jetstream.StorageType) (err error) {
	if b.js, err = jetstream.New(b.conn, jetstream.WithDefaultTimeout(requestTimeout)); err != nil {
		return err
	}
	for _, hop := range []Hop{Spikes, Counts, Results} {
		_, err := b.js.CreateStream(ctx, jetstream.StreamConfig{
			Name: hop.stream(), Subjects: []string{hop.subject("*.*")}, Storage: storage,
			Retention: jetstream.WorkQueuePolicy, MaxMsgsPerSubject: queueLength,
			Discard: jetstream.DiscardNew, DiscardNewPerSubject: true,
		})
		switch {
		case errors.Is(err, nats.ErrNoResponders) || errors.Is(err, jetstream.ErrJetStreamNotEnabled):
			return fmt.Errorf("%s has no JetStream; start it with -js", b.name)
		case err != nil && !errors.Is(err, jetstream.ErrStreamNameAlreadyInUse): // an operator may have tuned it
			return fmt.Errorf("%s cannot create the stream %s: %w", b.name, hop.stream(), err)
		}
	}
	return nil
}

// Close disconnects, and stops the embedded server.
func (b *Bus) Close() {
	if b.conn != nil {
		b.conn.Close()
	}
	if b.shutdown != nil {
		b.shutdown()
	}
}

// Waiting lists the shared runs that have messages on a hop.
func (b *Bus) Waiting(ctx context.Context, hop Hop) (runs []Run, err error) {
	err = b.retry(ctx, func(ctx context.Context) error {
		stream, err := b.js.Stream(ctx, hop.stream())
		if err != nil {
			return err
		}
		info, err := stream.Info(ctx, jetstream.WithSubjectFilter(hop.subject("shared.*")))
		if err != nil {
			return err
		}
		for _, subject := range slices.Sorted(maps.Keys(info.State.Subjects)) {
			runs = append(runs, Run(strings.TrimPrefix(subject, hop.subject(""))))
		}
		return nil
	})
	return runs, err
}

// Forget removes what a hop still holds of a run, and its consumer. It does its
// best within a few seconds, even while shutting down.
func (b *Bus) Forget(hop Hop, run Run) {
	if !b.conn.IsConnected() {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), requestTimeout)
	defer cancel()
	if stream, err := b.js.Stream(ctx, hop.stream()); err == nil {
		_ = stream.DeleteConsumer(ctx, consumerName(run))
		_ = stream.Purge(ctx, jetstream.WithPurgeSubject(hop.subject(run)))
	}
}

func serviceSubject(hop Hop) string { return "kappa.service." + string(hop) }

// Announce makes [Bus.IsServed] true for a hop, for as long as the bus is open.
func (b *Bus) Announce(hop Hop) error {
	if _, err := b.conn.Subscribe(serviceSubject(hop), func(m *nats.Msg) { _ = m.Respond(nil) }); err != nil {
		return err
	}
	return b.conn.FlushTimeout(requestTimeout)
}

// IsServed reports whether a service reads a hop.
func (b *Bus) IsServed(hop Hop) bool {
	_, err := b.conn.Request(serviceSubject(hop), nil, requestTimeout)
	return err == nil
}
