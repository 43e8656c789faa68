package badgerstore

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/internal/codec"
	"github.com/postern/postern/internal/storage/internal/lanes"
)

// The first byte of a key says what it holds.
const (
	formatTag = 'f'
	indexTag  = 'i'
	recordTag = 'r'
	wakeTag   = 'w'
	fillerTag = 'x'
)

type recordName struct{ collection, id string }

func (n recordName) key() []byte {
	return []byte(string(recordTag) + n.collection + "\x00" + n.id)
}

func parseRecordKey(key []byte) recordName {
	collection, id, _ := strings.Cut(string(key[1:]), "\x00")
	return recordName{collection, id}
}

// indexPrefix is what precedes the positions of an index. In the unnamed index,
// the records' own keys serve.
func indexPrefix(collection, index string) string {
	if index == "" {
		return string(recordTag) + collection + "\x00"
	}
	return string(indexTag) + collection + "\x00" + index + "\x00"
}

func (n recordName) entryKey(e storage.Entry) []byte {
	return []byte(string(indexTag) + n.collection + "\x00" + e.Index + "\x00" + string(e.Key) + n.id)
}

func lanePrefix(lane lanes.Name) string {
	return string(wakeTag) + lane.Queue + "\x00" + lane.Lane + "\x00"
}

func wakeKey(w lanes.Wake) []byte { return []byte(lanePrefix(w.Name) + string(w.Position)) }

func parseWakeKey(key []byte) lanes.Wake {
	queue, rest, _ := strings.Cut(string(key[1:]), "\x00")
	lane, position, _ := strings.Cut(rest, "\x00")
	return lanes.Wake{Name: lanes.Name{Queue: queue, Lane: lane}, Position: lanes.Position(position)}
}

// state is a record as it is stored. It never changes, so readers share it.
type state struct {
	version storage.Version
	wake    lanes.Wake
	entries []storage.Entry
	// value is the tail of encoded.
	value, encoded []byte
	// transient states never reach Badger.
	transient bool
}

var absent = &state{}

func (s *state) onDisk() bool { return s != absent && !s.transient }

// stateOf returns what a put or delete leaves, sharing no memory with it.
func stateOf(w *storage.Write) *state {
	if w.Op == storage.OpDelete {
		return absent
	}
	s := &state{version: w.Version, wake: lanes.WakeOf(w), entries: slices.Clone(w.Entries), transient: w.Transient}
	var scratch [512]byte
	b := binary.BigEndian.AppendUint64(scratch[:0], uint64(s.version))
	b = codec.AppendText(b, s.wake.Queue)
	if w.Wake != nil {
		b = codec.AppendText(b, w.Wake.Lane)
		b = binary.AppendUvarint(b, uint64(w.Wake.At.Unix()))
		b = binary.AppendUvarint(b, uint64(w.Wake.At.Nanosecond()))
	}
	b = codec.AppendEntries(b, s.entries)
	s.encoded = slices.Concat(b, w.Value)
	s.value = s.encoded[len(b):]
	return s
}

// decodeState keeps encoded.
func decodeState(name recordName, encoded []byte) (*state, error) {
	d := codec.Reader{Rest: encoded}
	s := &state{encoded: encoded}
	if version := d.Bytes(8); !d.Failed {
		s.version = storage.Version(binary.BigEndian.Uint64(version))
	}
	if s.wake.Queue = d.Text(); s.wake.Queue != "" {
		s.wake.Lane = d.Text()
		s.wake.Position = lanes.PositionOf(time.Unix(int64(d.Number()), int64(d.Number())), name.collection, name.id)
	}
	s.entries = d.Entries()
	if d.Failed {
		return nil, fmt.Errorf("record %q of %s is damaged; restore the store from a backup", name.id, name.collection)
	}
	s.value = d.Rest
	return s, nil
}

// footprint estimates the bytes that a state takes, with its keys, in memory or
// in a transaction.
func (s *state) footprint(name recordName) int {
	const overhead = 100
	perKey := overhead + len(name.collection) + len(name.id)
	return 2*len(s.encoded) - len(s.value) + perKey*(2+len(s.entries))
}
