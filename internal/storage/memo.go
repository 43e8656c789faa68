package storage

import "sync/atomic"

// Memo keeps decoded values of a collection that is read far more often than it
// is written. It goes by version, which no two states of any record share, so it
// is never stale. Readers get shallow copies: they may replace a slice or a map,
// but must never change one in place.
type Memo[T any] struct {
	slots [4096]atomic.Pointer[memorized[T]]
}

type memorized[T any] struct {
	version Version
	value   T
}

func (m *Memo[T]) slot(v Version) *atomic.Pointer[memorized[T]] {
	return &m.slots[uint64(v)%uint64(len(m.slots))]
}

func (m *Memo[T]) recall(v Version, into *T) bool {
	if m == nil {
		return false
	}
	known := m.slot(v).Load()
	if known == nil || known.version != v {
		return false
	}
	*into = known.value
	return true
}

func (m *Memo[T]) remember(v Version, value *T) {
	if m != nil {
		m.slot(v).Store(&memorized[T]{v, *value})
	}
}
