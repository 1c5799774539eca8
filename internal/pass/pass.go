// Package pass lets the steps of an analysis share a pass over the kept counts.
//
// A step is written as if it had the counts to itself: it computes, asks for a pass, and computes again. [Share]
// holds each step's first request back until every step has either made one or ended. The counts of each width are
// then decoded once for all of them.
package pass

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"kappa/internal/parallel"
)

// Replay gives the blocks of one bin width to take, in time order, until that fails.
type Replay[Block any] = func(ctx context.Context, width time.Duration, take func(Block) error) error

// Step is work that may pass over the counts. It must not change a block, nor wait for another step.
type Step[Block any] = func(ctx context.Context, replay Replay[Block]) error

// Share runs the steps side by side, and returns the first error. A step's later passes are its own, so that it
// holds up no other while it computes.
func Share[Block any](ctx context.Context, source Replay[Block], steps ...Step[Block]) error {
	r := &round[Block]{source: source, awaited: len(steps), done: make(chan struct{}), err: errAbandoned}
	var all []parallel.Step
	for _, step := range steps {
		all = append(all, func(ctx context.Context) error { return r.run(ctx, step) })
	}
	return parallel.All(ctx, all...)
}

// round is the shared pass. The step that is the last to ask for it, or to end, makes it.
type round[Block any] struct {
	source Replay[Block]

	mutex sync.Mutex
	// awaited counts the steps that have neither asked nor ended.
	awaited  int
	requests []request[Block]

	done chan struct{}
	err  error
}

type request[Block any] struct {
	width time.Duration
	take  func(Block) error
}

// errAbandoned is what the other steps are told if one panics during the pass.
var errAbandoned = errors.New("a shared pass was abandoned")

func (r *round[Block]) run(ctx context.Context, step Step[Block]) error {
	var arrived atomic.Bool
	defer func() {
		if !arrived.Swap(true) {
			r.arrive(ctx)
		}
	}()
	return step(ctx, func(ctx context.Context, width time.Duration, take func(Block) error) error {
		if arrived.Swap(true) {
			return r.source(ctx, width, take)
		}
		r.arrive(ctx, request[Block]{width, take})
		<-r.done
		return r.err
	})
}

func (r *round[Block]) arrive(ctx context.Context, requests ...request[Block]) {
	r.mutex.Lock()
	r.requests = append(r.requests, requests...)
	r.awaited--
	last := r.awaited == 0
	r.mutex.Unlock()
	if last {
		defer close(r.done)
		r.err = r.serve(ctx)
	}
}

func (r *round[Block]) serve(ctx context.Context) error {
	takers := map[time.Duration][]func(Block) error{}
	for _, request := range r.requests {
		takers[request.width] = append(takers[request.width], request.take)
	}
	var passes []parallel.Step
	for width, takes := range takers {
		passes = append(passes, func(ctx context.Context) error { return r.source(ctx, width, ToEach(takes...)) })
	}
	return parallel.All(ctx, passes...)
}

// ToEach gives every block to all of some takers, side by side.
func ToEach[Block any](takes ...func(Block) error) func(Block) error {
	errs := make([]error, len(takes))
	return func(block Block) error {
		parallel.For(len(takes), func(t int) { errs[t] = takes[t](block) })
		return cmp.Or(errs...)
	}
}
