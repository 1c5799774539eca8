package bus

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/nats-io/nats.go/jetstream"

	"kappa/pipeline/internal/wire"
	"kappa/schemas"
)

// headerBytes is the room left in a payload for the NATS headers.
const headerBytes = 512

// errCodeStoreFailed is JetStream's answer when a limit refuses a message.
const errCodeStoreFailed jetstream.ErrorCode = 10077

// Sender publishes one source's messages on one hop of one run.
type Sender struct {
	bus             *Bus
	subject, source string
	next            uint64
}

// NewSender returns a sender that numbers its messages from 0.
func (b *Bus) NewSender(hop Hop, run Run, source string) *Sender {
	return &Sender{bus: b, subject: hop.subject(run), source: source}
}

// Send returns once the server holds the whole message.
func (s *Sender) Send(ctx context.Context, message schemas.Message) error {
	parts, err := wire.Encode(message, s.source, s.next, int(s.bus.conn.MaxPayload())-headerBytes)
	if err != nil {
		return err
	}
	for _, part := range parts {
		// The server drops a repeated id, which makes a retry safe. A restarted
		// stage aborts with a number that it has used, so the kind is part of the id.
		id := jetstream.WithMsgID(fmt.Sprintf("%s/%s/%d/%s", s.subject, s.source, s.next, message.Kind()))
		err := s.bus.retry(ctx, func(ctx context.Context) error {
			_, err := s.bus.js.Publish(ctx, s.subject, part, id)
			if isFull(err) {
				return errAgain
			}
			return err
		})
		if err != nil {
			return err
		}
		s.next++
	}
	return nil
}

// HasSent reports whether the next stage has been sent anything.
func (s *Sender) HasSent() bool { return s.next > 0 }

// isFull tells a stream's limits from a failing disk, which has the same code.
func isFull(err error) bool {
	refusal, ok := errors.AsType[*jetstream.APIError](err)
	return ok && refusal.ErrorCode == errCodeStoreFailed && strings.HasPrefix(refusal.Description, "maximum")
}
