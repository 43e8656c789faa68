// Package disk watches free space, so that the host stops before a write fails:
// a post whose outcome could not be recorded must not be sent.
package disk

import (
	"sync"
	"time"

	"github.com/postern/postern/host/internal/problem"
)

// Floor is the least free space that a directory must have. A nil Floor is
// always satisfied.
type Floor struct {
	Dir   string
	Bytes int64

	mu       sync.Mutex
	free     int64
	measured time.Time
}

// Check refuses if writing need more bytes would go below the floor. It asks
// the file system at most once a second.
func (f *Floor) Check(need int64) error {
	if f == nil {
		return nil
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if time.Since(f.measured) >= time.Second {
		free, err := Free(f.Dir)
		if err != nil {
			return err
		}
		f.free, f.measured = free, time.Now()
	}
	if f.free-need < f.Bytes {
		return problem.Unavailable("the host's disk has %d MB free and must keep %d MB (min_free_disk); "+
			"nothing is accepted or sent until space is freed", f.free/1e6, f.Bytes/1e6)
	}
	return nil
}
