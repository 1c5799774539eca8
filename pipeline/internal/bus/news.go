package bus

// What is here travels as plain NATS messages, which are not stored and may be lost.

import (
	"fmt"
	"strings"

	"github.com/nats-io/nats.go"
)

// live is the subject of pulses, and publisher that on which a run's ingest answers.
const live, publisher Hop = "live", "publisher"

func serviceSubject(hop Hop) string { return "kappa.service." + string(hop) }

// Announce makes [Bus.IsServed] true for a hop, for as long as the bus is open. Reply, if not nil, answers [Bus.Ask].
func (b *Bus) Announce(hop Hop, reply func(request []byte) []byte) error {
	if reply == nil {
		return b.answer(serviceSubject(hop))
	}
	return b.subscribe(serviceSubject(hop), func(m *nats.Msg) { _ = m.Respond(reply(m.Data)) })
}

// Ask returns the answer of a service that reads a hop, which is empty if there is none.
func (b *Bus) Ask(hop Hop, request []byte) []byte {
	answer, err := b.conn.Request(serviceSubject(hop), request, requestTimeout)
	if err != nil {
		return nil
	}
	return answer.Data
}

// IsServed reports whether a service reads a hop.
func (b *Bus) IsServed(hop Hop) bool { return b.isAnswered(serviceSubject(hop)) }

// AnnouncePublisher makes [Bus.HasPublisher] true for a run, for as long as the bus is open.
func (b *Bus) AnnouncePublisher(run Run) error { return b.answer(publisher.subject(run)) }

// HasPublisher reports whether a process is still publishing a run.
func (b *Bus) HasPublisher(run Run) bool { return b.isAnswered(publisher.subject(run)) }

func (b *Bus) answer(subject string) error {
	return b.subscribe(subject, func(m *nats.Msg) { _ = m.Respond(nil) })
}

func (b *Bus) isAnswered(subject string) bool {
	_, err := b.conn.Request(subject, nil, requestTimeout)
	return err == nil
}

// Tell publishes news of a run.
func (b *Bus) Tell(run Run, news []byte) {
	if b.conn.IsConnected() {
		_ = b.conn.Publish(live.subject(run), news)
	}
}

// Listen passes on the news of one run, or of all shared ones if it is empty.
func (b *Bus) Listen(run Run, hear func(news []byte)) error {
	if run == "" {
		run = sharedRuns
	}
	return b.subscribe(live.subject(run), func(m *nats.Msg) { hear(m.Data) })
}

// Watch calls notice whenever a message of a shared run has been stored on a hop.
func (b *Bus) Watch(hop Hop, notice func(Run)) error {
	return b.subscribe(hop.storedSubject(sharedRuns), func(m *nats.Msg) {
		notice(Run(strings.TrimPrefix(m.Subject, hop.storedSubject(""))))
	})
}

func (b *Bus) subscribe(subject string, handle nats.MsgHandler) error {
	if _, err := b.conn.Subscribe(subject, handle); err != nil {
		return fmt.Errorf("%s refuses a subscription: %w", b.name, err)
	}
	return nil
}
