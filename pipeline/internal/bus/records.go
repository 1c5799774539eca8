package bus

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"kappa/internal/fault"
	"kappa/internal/wait"
)

// A record has the first version unless it says otherwise. The second is that of checkpoints with pieces.
const firstVersion, newestVersion = 1, 2

type record[T any] struct {
	Version int `json:"version"`
	Value   T   `json:"value"`
}

// Read returns the record under a key, and its revision, which is 0 if there is none.
func Read[T any](ctx context.Context, b *Bus, key string) (value T, revision uint64, err error) {
	message, err := b.last(ctx, state, state.subject(Run(key)))
	if message == nil {
		return value, 0, err
	}
	var r record[T]
	err = json.Unmarshal(message.Data, &r)
	if err != nil || r.Version > newestVersion {
		return value, message.Sequence, fmt.Errorf("the record %s is damaged, or of a later Kappa", message.Subject)
	}
	return r.Value, message.Sequence, nil
}

// Swap replaces a record if it has the given revision, and returns the new one, or else 0.
func Swap[T any](ctx context.Context, b *Bus, key string, value T, revision uint64) (uint64, error) {
	r := record[T]{firstVersion, value}
	if versioned, is := any(value).(interface{ version() int }); is {
		r.Version = versioned.version()
	}
	data, err := json.Marshal(r)
	if err != nil {
		return 0, err
	}
	subject := state.subject(Run(key))
	sequence, _, err := b.appendAfter(ctx, subject, data, revision)
	for began := time.Now(); errors.Is(err, errFull); { // a checkpoint that did not fit is about to be removed
		if time.Since(began) > roomPatience || wait.For(ctx, pollTime) != nil {
			return 0, fault.Temporary("cannot write the record %s: %w", subject, err)
		}
		sequence, _, err = b.appendAfter(ctx, subject, data, revision)
	}
	if sequence != 0 || err != nil {
		return sequence, err
	}
	// The refusal may be that of a retry, of a write that did land.
	message, err := b.last(ctx, state, subject)
	if message == nil || !bytes.Equal(message.Data, data) {
		return 0, err
	}
	return message.Sequence, nil
}

// Outcome is how a run ended. It outlasts the run's messages.
type Outcome struct {
	// Session is the name that the results have, and Failure is empty if they were written.
	Session string `json:"session"`
	Failure string `json:"failure,omitempty"`
	// Digest identifies the results, for a run whose command may ask for them again.
	Digest string `json:"digest,omitempty"`
}

// Conclude records a run's outcome, unless it has one.
func (b *Bus) Conclude(ctx context.Context, run Run, outcome Outcome) error {
	for {
		if known, err := b.Outcome(ctx, run); known != nil || err != nil {
			return err
		}
		if _, err := Swap(ctx, b, "outcome."+string(run), outcome, 0); err != nil {
			return err
		}
	}
}

// Outcome returns nil while a run has none.
func (b *Bus) Outcome(ctx context.Context, run Run) (*Outcome, error) {
	outcome, _, err := Read[*Outcome](ctx, b, "outcome."+string(run))
	if err != nil && !fault.IsTemporary(err) && ctx.Err() == nil {
		return &Outcome{Failure: err.Error()}, nil
	}
	return outcome, err
}
