package badgerstore

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/internal/codec"
	"github.com/postern/postern/internal/storage/internal/lanes"
)

const (
	// minStem is the least that repays a second key and a second look-up.
	minStem = 512
	// stemBit is set in the stored version of a record that has a stem.
	stemBit = 1 << 63
)

// state is a record as it is stored. It never changes, so readers share it.
type state struct {
	version storage.Version
	wake    lanes.Wake
	entries []storage.Entry
	// The value is stem, which has a key of its own, and then tail, which is the
	// end of encoded.
	stem, tail, encoded []byte
	// transient states never reach Badger.
	transient bool
}

var absent = &state{}

func (s *state) onDisk() bool { return s != absent && !s.transient }

func (s *state) record(id string) storage.Record {
	return storage.Record{ID: id, Version: s.version, Value: slices.Concat(s.stem, s.tail)}
}

// stateOf returns what a put or delete leaves, sharing no memory with it.
func stateOf(w *storage.Write) *state {
	if w.Op == storage.OpDelete {
		return absent
	}
	s := &state{version: w.Version, wake: lanes.WakeOf(w), entries: slices.Clone(w.Entries), transient: w.Transient}
	version := uint64(s.version)
	if w.Stable >= minStem && !w.Transient {
		s.stem, version = slices.Clone(w.Value[:w.Stable]), version|stemBit
	}
	var scratch [512]byte
	b := binary.BigEndian.AppendUint64(scratch[:0], version)
	b = codec.AppendText(b, s.wake.Queue)
	if w.Wake != nil {
		b = codec.AppendText(b, w.Wake.Lane)
		b = binary.AppendUvarint(b, uint64(w.Wake.At.Unix()))
		b = binary.AppendUvarint(b, uint64(w.Wake.At.Nanosecond()))
	}
	b = codec.AppendEntries(b, s.entries)
	s.encoded = slices.Concat(b, w.Value[len(s.stem):])
	s.tail = s.encoded[len(b):]
	return s
}

// decode keeps encoded, and reads the record's stem if it has one.
func (v *view) decode(name recordName, encoded []byte) (_ *state, err error) {
	d := codec.Reader{Rest: encoded}
	s := &state{encoded: encoded}
	var version uint64
	if b := d.Bytes(8); !d.Failed {
		version = binary.BigEndian.Uint64(b)
	}
	if s.wake.Queue = d.Text(); s.wake.Queue != "" {
		s.wake.Lane = d.Text()
		s.wake.Position = lanes.PositionOf(time.Unix(int64(d.Number()), int64(d.Number())), name.collection, name.id)
	}
	s.version, s.entries = storage.Version(version&^stemBit), d.Entries()
	s.tail = d.Rest
	if version&stemBit != 0 {
		if s.stem, err = v.value(name.stemKey()); err != nil {
			return nil, err
		}
		d.Failed = d.Failed || s.stem == nil
	}
	if d.Failed {
		return nil, fmt.Errorf("record %q of %s is damaged; restore the store from a backup", name.id, name.collection)
	}
	return s, nil
}

// obsoleteBy estimates the bytes that are garbage once next has replaced s.
func (s *state) obsoleteBy(next *state) int {
	switch {
	case !s.onDisk():
		return 0
	case bytes.Equal(s.stem, next.stem):
		return len(s.encoded)
	default:
		return len(s.encoded) + len(s.stem)
	}
}

// footprint estimates the bytes that a state takes, with its keys, in memory or
// in a transaction.
func (s *state) footprint(name recordName) int {
	const overhead = 100
	perKey := overhead + len(name.collection) + len(name.id)
	return len(s.stem) + 2*len(s.encoded) - len(s.tail) + perKey*(2+len(s.entries))
}
