// Package parallel spreads independent work over the processor's cores.
package parallel

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// For calls work once for each i in [0, n), on up to GOMAXPROCS goroutines.
// High indices start first, since in triangular loops they take the longest.
func For(n int, work func(i int)) {
	var remaining atomic.Int64
	remaining.Store(int64(n))
	var group sync.WaitGroup
	var panicked atomic.Pointer[string]
	for range min(n, runtime.GOMAXPROCS(0)) {
		group.Go(func() {
			defer func() {
				if cause := recover(); cause != nil {
					panicked.Store(new(fmt.Sprintf("%v\n%s", cause, debug.Stack())))
				}
			}()
			for i := remaining.Add(-1); i >= 0; i = remaining.Add(-1) {
				work(int(i))
			}
		})
	}
	group.Wait()
	if cause := panicked.Load(); cause != nil {
		panic(*cause) // in the caller, where a service can confine it to one session
	}
}
