package server

import (
	"runtime"
	"runtime/metrics"
	"testing"
)

func TestTheCollectorIsPacedByTheLiveHeap(t *testing.T) {
	t.Setenv("GOGC", "")
	paceCollector()
	for _, c := range []struct{ megabytes, least, most int }{{64, 40, 50}, {400, 20, 20}, {0, 400, 400}} {
		buffer, percent := make([]byte, c.megabytes<<20), []metrics.Sample{{Name: "/gc/gogc:percent"}}
		for cycle := 0; ; cycle++ {
			runtime.GC()
			metrics.Read(percent)
			got := int(percent[0].Value.Uint64())
			if c.least <= got && got <= c.most {
				break
			}
			if cycle == 1000 {
				t.Fatalf("with %d MB live, GOGC is %d; want %d to %d", c.megabytes, got, c.least, c.most)
			}
		}
		runtime.KeepAlive(buffer)
	}
}
