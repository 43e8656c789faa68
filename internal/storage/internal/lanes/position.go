package lanes

import (
	"encoding/binary"
	"strings"
	"time"
)

// Position orders the wake-ups of a lane: by time, then id, then collection.
// The empty position stands for none.
type Position string

const timeBytes = 8 + 4

// PositionOf places a record's wake-up.
func PositionOf(at time.Time, collection, id string) Position {
	var b [timeBytes]byte
	binary.BigEndian.PutUint64(b[:], uint64(at.Unix())^(1<<63))
	binary.BigEndian.PutUint32(b[8:], uint32(at.Nanosecond()))
	return Position(string(b[:]) + id + "\x00" + collection)
}

// Time is when the wake-up is due. It has no monotonic reading, so comparing
// it goes by the wall clock.
func (p Position) Time() time.Time {
	b := []byte(p[:timeBytes])
	return time.Unix(int64(binary.BigEndian.Uint64(b)^(1<<63)), int64(binary.BigEndian.Uint32(b[8:]))).UTC()
}

// Record names the record that is to be woken.
func (p Position) Record() (collection, id string) {
	id, collection, _ = strings.Cut(string(p[timeBytes:]), "\x00")
	return collection, id
}
