// Package parallel spreads independent work over the processor's cores.
package parallel

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
)

// For calls work once for each i in [0, n), on up to GOMAXPROCS goroutines.
// High indices start first, since in triangular loops they take the longest.
func For(n int, work func(i int)) {
	var remaining atomic.Int64
	remaining.Store(int64(n))
	run(min(n, runtime.GOMAXPROCS(0)), func(int) {
		for i := remaining.Add(-1); i >= 0; i = remaining.Add(-1) {
			work(int(i))
		}
	})
}

// Step is work that may fail, and ends early if its context does.
type Step = func(context.Context) error

// All runs every step at once, so that they may wait for each other. The first to fail ends the context of the
// rest, and gives the error.
func All(ctx context.Context, steps ...Step) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var first atomic.Pointer[error]
	run(len(steps), func(s int) {
		err := errPanicked
		defer func() {
			if err != nil {
				first.CompareAndSwap(nil, &err)
				stop()
			}
		}()
		err = steps[s](ctx)
	})
	if err := first.Load(); err != nil {
		return *err
	}
	return nil
}

// errPanicked ends the other steps. No caller sees it, since the panic is raised again.
var errPanicked = errors.New("a step panicked")

// InOrder makes n values side by side, and passes them to take in order. At most atOnce are being made or taken.
func InOrder[T any](
	ctx context.Context, n, atOnce int, produce func(ctx context.Context, i int) (T, error), take func(T) error,
) error {
	// turns[i] is closed once the values before the i-th have been taken.
	turns := make([]chan struct{}, n+1)
	for i := range turns {
		turns[i] = make(chan struct{})
	}
	close(turns[0])
	var started atomic.Int64
	worker := func(ctx context.Context) error {
		for i := int(started.Add(1)) - 1; i < n; i = int(started.Add(1)) - 1 {
			value, err := produce(ctx, i)
			if err != nil {
				return err
			}
			select {
			case <-turns[i]:
			case <-ctx.Done():
				return ctx.Err()
			}
			if err := take(value); err != nil {
				return err
			}
			close(turns[i+1])
		}
		return nil
	}
	return All(ctx, slices.Repeat([]Step{worker}, min(n, atOnce))...)
}

// run calls work on n goroutines, and waits for them. It raises a panic of theirs in the caller, where a service
// can confine it to one session.
func run(n int, work func(goroutine int)) {
	if n == 1 {
		work(0)
		return
	}
	var group sync.WaitGroup
	var panicked atomic.Pointer[string]
	for goroutine := range n {
		group.Go(func() {
			defer func() {
				if cause := recover(); cause != nil {
					panicked.Store(new(fmt.Sprintf("%v\n%s", cause, debug.Stack())))
				}
			}()
			work(goroutine)
		})
	}
	group.Wait()
	if cause := panicked.Load(); cause != nil {
		panic(*cause)
	}
}
