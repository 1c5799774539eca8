package bus

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"kappa/pipeline/internal/wire"
	"kappa/schemas"
)

const (
	// pollTime is how long one request waits for a message.
	pollTime = time.Second
	// maxMessageBytes bounds a message that arrives in parts.
	maxMessageBytes = 256 << 20
)

// Receiver reads one hop of one run. It skips repeated messages, and fails on
// missing ones.
type Receiver struct {
	bus      *Bus
	consumer jetstream.Consumer
	source   string
	next     uint64
	// genuine is set once any message could be read, and ended by a run's last.
	genuine, ended bool
}

func consumerName(run Run) string { return strings.ReplaceAll(string(run), ".", "-") }

// NewReceiver returns a receiver that starts at the oldest message held.
func (b *Bus) NewReceiver(ctx context.Context, hop Hop, run Run) (*Receiver, error) {
	r := &Receiver{bus: b}
	return r, b.retry(ctx, func(ctx context.Context) (err error) {
		r.consumer, err = b.js.CreateOrUpdateConsumer(ctx, hop.stream(), jetstream.ConsumerConfig{
			Durable: consumerName(run), FilterSubject: hop.subject(run), AckPolicy: jetstream.AckExplicitPolicy,
			// With one message in flight, a redelivery cannot arrive out of order.
			MaxAckPending: 1, AckWait: 2 * pollTime,
		})
		return err
	})
}

// Receive returns the next whole message.
func (r *Receiver) Receive(ctx context.Context) (schemas.Message, error) {
	var message schemas.Message
	for size := 0; size <= maxMessageBytes; {
		data, err := r.fetch(ctx)
		if err != nil {
			return nil, err
		}
		part, err := r.decode(data)
		if err != nil {
			return nil, err
		}
		if repeated, err := r.admit(part); err != nil {
			return nil, err
		} else if repeated {
			continue
		}
		if size += len(data); message == nil {
			message = part.Message
		} else if message, err = wire.Join(message, part.Message); err != nil {
			return nil, err
		}
		if !part.More {
			return message, nil
		}
	}
	return nil, fmt.Errorf("a %s message is larger than %d MiB; send it as several", message.Kind(), maxMessageBytes>>20)
}

func (r *Receiver) decode(data []byte) (wire.Part, error) {
	part, err := wire.Decode(data)
	r.genuine = r.genuine || err == nil
	switch message := part.Message.(type) {
	case schemas.Close:
		r.ended = true
	case schemas.Abort:
		r.ended = true
		return part, fmt.Errorf("%s: %s", part.Source, message.Reason)
	}
	return part, err
}

// admit checks a part's place in the sequence.
func (r *Receiver) admit(part wire.Part) (repeated bool, err error) {
	if r.next == 0 {
		r.source = part.Source
	}
	switch {
	case part.Source != r.source:
		return false, fmt.Errorf("both %q and %q send to this run, which takes one source; give each a run of its own", r.source, part.Source)
	case part.Sequence < r.next:
		return true, nil
	case part.Sequence > r.next:
		return false, fmt.Errorf("messages %d to %d from %s are missing: a stage restarted or the server lost them; run the session again", r.next, part.Sequence-1, r.source)
	}
	r.next++
	return false, nil
}

// fetch takes one message off the queue, which frees its place for the sender.
func (r *Receiver) fetch(ctx context.Context) (data []byte, err error) {
	err = r.bus.retry(ctx, func(ctx context.Context) error {
		poll, cancel := context.WithTimeout(ctx, pollTime)
		defer cancel()
		message, err := r.consumer.Next(jetstream.FetchContext(poll))
		if err == nil {
			data = message.Data()
			return message.Ack()
		}
		// Silence is normal, provided that the server still knows this consumer.
		if _, infoErr := r.consumer.Info(ctx); infoErr != nil {
			return infoErr
		}
		if errors.Is(err, nats.ErrTimeout) || errors.Is(err, context.DeadlineExceeded) {
			return errAgain
		}
		return err
	})
	return data, err
}

// Drain discards the rest of a failed run, so that its sender does not wait for
// ever. Stray bytes have no end to wait for, so for them a pause will do.
func (r *Receiver) Drain(ctx context.Context) {
	for !r.ended {
		wait, cancel := ctx, func() {}
		if !r.genuine {
			wait, cancel = context.WithTimeout(ctx, pollTime)
		}
		data, err := r.fetch(wait)
		cancel()
		if err != nil {
			return
		}
		_, _ = r.decode(data)
	}
}
