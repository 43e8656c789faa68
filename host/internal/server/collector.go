package server

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
)

// paceCollector leaves about the same room for garbage whatever the heap's size,
// unless the operator has set GOGC. Go leaves as much as is live, which has a
// small heap collected all the time, and doubles a large one for no gain: most of
// that is Badger's buffers, which cost nothing to mark.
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
	const room, least, most = 32 << 20, 20, 400
	return int(min(max(100*room/max(live, 1), least), most))
}
