package storage

import (
	"encoding/base64"
	"encoding/binary"
	"errors"
	"strings"
	"time"
)

// Key is a byte string built from parts, which sorts as its parts do.
type Key string

// KeyOf makes a key from text parts.
func KeyOf(parts ...string) Key {
	var b strings.Builder
	size := 0
	for _, part := range parts {
		size += len(part) + 2
	}
	b.Grow(size)
	for _, part := range parts {
		// A part ends in 00 01 and its own NULs become 00 02, so that no text
		// can pose as two parts.
		b.WriteString(strings.ReplaceAll(part, "\x00", "\x00\x02"))
		b.WriteString("\x00\x01")
	}
	return Key(b.String())
}

// At appends a time, to the microsecond. Any year from 1 to 9999 sorts right.
func (k Key) At(t time.Time) Key {
	var b [8]byte
	binary.BigEndian.PutUint64(b[:], uint64(t.UnixMicro())^(1<<63))
	return k + Key(b[:])
}

// End is the first key past all that begin with k, or empty if there is none.
func (k Key) End() Key {
	for i := len(k) - 1; i >= 0; i-- {
		if k[i] != 0xff {
			return k[:i] + Key([]byte{k[i] + 1})
		}
	}
	return ""
}

// Prefix selects the positions in an index that begin with k.
func Prefix(index string, k Key) Query {
	return Query{Index: index, From: k, To: k.End()}
}

// ErrBadCursor means that a cursor did not come from the same listing.
var ErrBadCursor = errors.New("the cursor is not one that this list gave out")

func (k Key) cursor() string { return base64.RawURLEncoding.EncodeToString([]byte(k)) }

// after narrows q to what follows a cursor. It never widens q, so that a forged
// cursor cannot reach another tenant's range.
func (q Query) after(cursor string) (Query, error) {
	if cursor == "" {
		return q, nil
	}
	raw, err := base64.RawURLEncoding.DecodeString(cursor)
	last := Key(raw)
	if err != nil || last == "" || last < q.From || (q.To != "" && last >= q.To) {
		return q, ErrBadCursor
	}
	return q.past(last), nil
}

func (q Query) past(last Key) Query {
	if q.Reverse {
		q.To = last
	} else {
		q.From = last + "\x00"
	}
	return q
}
