package jobs

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/postern/postern/host/internal/config"
)

// Backoff is the wait before retry n, counted from 0: base × factor^n plus up to
// jitter, and at most max.
func Backoff(r config.Retry, n int) time.Duration {
	// The growth is bounded so that a base of zero never meets an infinity.
	wait := float64(r.Base)*min(math.Pow(r.Factor, float64(n)), math.MaxInt64) + rand.Float64()*float64(r.Jitter)
	return time.Duration(min(wait, float64(r.Max)))
}
