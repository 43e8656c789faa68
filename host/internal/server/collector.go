package server

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
)

// paceCollector has Go collect sooner as the heap grows, unless the operator has
// set GOGC. Most of a large heap is Badger's buffers, which cost nothing to
// mark, so the usual room of as much again would be memory spent for no gain.
var paceCollector = sync.OnceFunc(func() {
	if os.Getenv("GOGC") == "" {
		adjustCollector(struct{}{})
	}
})

// adjustCollector runs again after each collection.
func adjustCollector(struct{}) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(roomPercent(live[0].Value.Uint64()))
	runtime.AddCleanup(new(*byte), adjustCollector, struct{}{})
}

// roomPercent is how far a live heap may grow before the next collection.
func roomPercent(live uint64) int {
	const room, least, usual = 48 << 20, 20, 100
	return int(min(max(100*room/max(live, 1), least), usual))
}
