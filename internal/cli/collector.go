package cli

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// leastGarbage is how much garbage may always gather. Messages pass through a small heap at gigabytes a second.
const leastGarbage = 128 << 20

// paceCollector lets the heap grow by a quarter between collections, where Go would let it
// double. Most of a large heap is sums, which cost the collector nothing to look at.
func paceCollector() {
	if os.Getenv("GOGC") != "" {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(int(max(25, 100*leastGarbage/max(live[0].Value.Uint64(), 16<<20))))
	runtime.AddCleanup(new([32]byte), func(struct{}) { paceCollector() }, struct{}{})
}
