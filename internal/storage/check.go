package storage

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

// These keep a position inside what one row of a database's index can hold.
const (
	maxNameBytes = 512
	maxKeyBytes  = 1024
)

type recordName struct{ collection, id string }

// CheckBatch returns the reason why every backend refuses a batch, or nil.
func CheckBatch(writes []Write) error {
	if len(writes) > MaxBatchWrites {
		return fmt.Errorf("%w: it has %d writes, and the most is %d", ErrTooLarge, len(writes), MaxBatchWrites)
	}
	size := 0
	seen := make(map[recordName]struct{}, len(writes))
	for i := range writes {
		w := &writes[i]
		if err := w.check(); err != nil {
			return fmt.Errorf("writing record %.64q of %.64q: %w", w.ID, w.Collection, err)
		}
		name := recordName{w.Collection, w.ID}
		if _, twice := seen[name]; twice {
			return fmt.Errorf("the batch names record %q of %q twice", w.ID, w.Collection)
		}
		seen[name] = struct{}{}
		size += w.Size()
	}
	if size > MaxBatchBytes {
		return fmt.Errorf("%w: it has %d bytes, and the most is %d", ErrTooLarge, size, MaxBatchBytes)
	}
	return nil
}

// Size is what a write counts towards MaxBatchBytes. An index entry or a wake-up
// counts three times: in its record, as a key, and for the key that it replaces.
func (w *Write) Size() int {
	name := len(w.Collection) + len(w.ID)
	keys := 0
	for _, e := range w.Entries {
		keys += name + len(e.Index) + len(e.Key)
	}
	if w.Wake != nil {
		keys += name + len(w.Wake.Queue) + len(w.Wake.Lane)
	}
	return name + len(w.Value) + 3*keys
}

// Holds reports whether the write's condition is met by a stored version.
func (w *Write) Holds(stored Version) bool { return w.If == AnyVersion || w.If == stored }

func (w *Write) check() error {
	switch {
	case w.Op > OpCheck:
		return fmt.Errorf("there is no operation %d", w.Op)
	case w.Op == OpPut && w.Version <= Absent:
		return fmt.Errorf("version %d is not positive", w.Version)
	case w.Stable < 0 || w.Stable > len(w.Value):
		return fmt.Errorf("%d of its %d bytes cannot be stable", w.Stable, len(w.Value))
	case !ValidName(w.Collection):
		return badName("collection")
	case !ValidName(w.ID):
		return badName("id")
	case w.Wake != nil && !ValidName(w.Wake.Queue):
		return badName("queue")
	case w.Wake != nil && w.Wake.Lane != "" && !ValidName(w.Wake.Lane):
		return badName("lane")
	}
	for _, e := range w.Entries {
		if !ValidName(e.Index) {
			return badName("index")
		}
		if len(e.Key) > maxKeyBytes {
			return fmt.Errorf("%w: its key in index %s has %d bytes, and the most is %d", ErrTooLarge, e.Index, len(e.Key), maxKeyBytes)
		}
	}
	return nil
}

// ValidName reports whether s can be an id, or name a collection, index, queue
// or lane.
func ValidName(s string) bool {
	return s != "" && len(s) <= maxNameBytes && utf8.ValidString(s) && strings.IndexByte(s, 0) < 0
}

func badName(what string) error {
	return fmt.Errorf("the %s must be 1 to %d bytes of UTF-8 without NUL", what, maxNameBytes)
}

// CheckRange returns the reason why every backend refuses to open a range of a
// blob, or nil.
func CheckRange(offset, length int64) error {
	if offset < 0 || length < 0 {
		return fmt.Errorf("cannot read %d bytes from offset %d: neither may be negative", length, offset)
	}
	return nil
}

// CheckFormat refuses a store whose format is newer than this program's.
func CheckFormat(format int) error {
	if format > FormatVersion {
		return fmt.Errorf("%w: it has format %d and this one reads up to %d; upgrade Postern", ErrNewerFormat, format, FormatVersion)
	}
	return nil
}
