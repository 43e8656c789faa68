// Package backup copies a whole store to a file and back, between any backends.
//
// It never decrypts a secret, and never leaves a store that looks whole and is
// not. docs/vault.md describes the file; a change to it needs a new version.
package backup

import (
	"errors"
	"time"

	"github.com/postern/postern/internal/storage"
)

const (
	// A file begins with the magic, its version in decimal and a line feed.
	magic         = "postern backup "
	formatVersion = 1

	// chunkSize is the most of a blob that one frame carries.
	chunkSize = 256 << 10
	// maxFrame is past any record, and keeps a damaged length from using up memory.
	maxFrame = 4 * storage.MaxBatchBytes
)

var (
	// ErrDamaged means that a file is cut short or changed, or is no backup.
	ErrDamaged = errors.New("the backup is damaged")
	// ErrNewerFormat means that a later Postern wrote the backup.
	ErrNewerFormat = errors.New("the backup was written by a newer Postern")
	// ErrNotEmpty means that a store has data, and was left as it is.
	ErrNotEmpty = errors.New("the store already has data")
)

// kind is a frame's first byte. A 32-bit big-endian length and the payload follow.
type kind byte

const (
	kindSnapshot kind = 'S' // a snapshotHead; records follow it
	kindRecord   kind = 'R' // a recordHead; one kindData holds its value
	kindBlob     kind = 'B' // a blob's hash; kindData frames hold its content
	kindData     kind = 'D'
	kindBlobEnd  kind = 'K' // the blob is whole
	kindBlobGone kind = 'X' // the blob was deleted while it was being copied
	kindEnd      kind = 'E' // the SHA-256 of every byte before this payload
)

// Summary says what a backup holds.
type Summary struct {
	// Time is when the records were read.
	Time      time.Time
	Records   int
	Blobs     int
	BlobBytes int64
}

type snapshotHead struct {
	Time        time.Time `json:"time"`
	StoreFormat int       `json:"store_format"`
}

// recordHead has types of its own, so that a change to storage.Write cannot
// change the file by accident.
type recordHead struct {
	Collection string       `json:"collection"`
	ID         string       `json:"id"`
	Version    int64        `json:"version,string"`
	Entries    []indexEntry `json:"entries,omitempty"`
	Wake       *wake        `json:"wake,omitempty"`
}

type indexEntry struct {
	Index string `json:"index"`
	Key   []byte `json:"key"`
}

// wake holds Unix time, since RFC 3339 cannot hold every time.Time.
type wake struct {
	Queue   string `json:"queue"`
	Lane    string `json:"lane"`
	Seconds int64  `json:"seconds"`
	Nanos   int    `json:"nanos"`
}

func headOf(w storage.Write) recordHead {
	head := recordHead{Collection: w.Collection, ID: w.ID, Version: int64(w.Version)}
	for _, e := range w.Entries {
		head.Entries = append(head.Entries, indexEntry{Index: e.Index, Key: []byte(e.Key)})
	}
	if w.Wake != nil {
		head.Wake = &wake{Queue: w.Wake.Queue, Lane: w.Wake.Lane, Seconds: w.Wake.At.Unix(), Nanos: w.Wake.At.Nanosecond()}
	}
	return head
}

// creation returns the write that makes the record where there is none.
func (h recordHead) creation(value []byte) storage.Write {
	w := storage.Write{
		Collection: h.Collection,
		Record:     storage.Record{ID: h.ID, Version: storage.Version(h.Version), Value: value},
		If:         storage.Absent,
	}
	for _, e := range h.Entries {
		w.Entries = append(w.Entries, storage.Entry{Index: e.Index, Key: storage.Key(e.Key)})
	}
	if h.Wake != nil {
		w.Wake = &storage.Wake{Queue: h.Wake.Queue, Lane: h.Wake.Lane, At: time.Unix(h.Wake.Seconds, int64(h.Wake.Nanos)).UTC()}
	}
	return w
}
