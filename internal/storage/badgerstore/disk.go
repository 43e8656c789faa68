package badgerstore

import (
	"fmt"
	"sync"
	"time"

	"github.com/postern/postern/internal/storage"
)

// reserveBytes leaves room for a memtable's log and the table that it becomes.
const reserveBytes = 64 << 20

// diskGuard stops writes shortly before the disk is full. Badger writes through
// mapped files, where a full disk is not an error but a fatal signal.
type diskGuard struct {
	dir  string
	free func(dir string) (uint64, error)

	mu      sync.Mutex
	checked time.Time
	verdict error
}

func (g *diskGuard) check() error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if time.Since(g.checked) < 100*time.Millisecond {
		return g.verdict
	}
	g.checked, g.verdict = time.Now(), nil
	// A file system that cannot tell its free space is given the benefit.
	if free, err := g.free(g.dir); err == nil && free < reserveBytes {
		g.verdict = fmt.Errorf("%w: its disk has %d MB free and needs %d; make room there",
			storage.ErrUnavailable, free>>20, reserveBytes>>20)
	}
	return g.verdict
}
