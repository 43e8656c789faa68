// Package storage keeps versioned records in named collections, with ordered
// indexes, atomic batches and wake-ups.
//
// It knows none of the host's record types, so that a new one changes no
// backend. Nothing is acknowledged before it is durable.
package storage

import (
	"context"
	"errors"
	"io"
	"time"
)

// FormatVersion is the layout of stored data. A backend records it when it
// creates a store, and refuses a store with a higher one.
const FormatVersion = 1

var (
	// ErrNotFound means that there is no such record or blob.
	ErrNotFound = errors.New("not found")
	// ErrConflict means that a condition failed and nothing was written.
	ErrConflict = errors.New("the record was changed by someone else")
	// ErrUnavailable means that the backend cannot be reached for now. From
	// Commit, it leaves open whether the batch was written.
	ErrUnavailable = errors.New("the store is unavailable")
	// ErrTooLarge means that a batch is over MaxBatchWrites or MaxBatchBytes.
	ErrTooLarge = errors.New("the batch is too large")
	// ErrNewerFormat means that a later Postern wrote the store.
	ErrNewerFormat = errors.New("the store was written by a newer Postern")
)

// Every backend takes a batch up to these sizes, and refuses a larger one.
const (
	MaxBatchWrites = 1000
	MaxBatchBytes  = 1 << 20
)

// Backend is what a database must provide. The storetest package checks it.
type Backend interface {
	// Get reads records by id. The result is in the order of ids, and a
	// missing record has version [Absent].
	Get(ctx context.Context, collection string, ids ...string) ([]Record, error)
	// Scan reads up to q.Limit records in the order of an index.
	Scan(ctx context.Context, collection string, q Query) ([]Match, error)
	// Count counts what Scan would return, without reading the records.
	Count(ctx context.Context, collection string, q Query) (int, error)
	// Commit applies all of the writes durably, or none. No two of them may
	// name the same record.
	Commit(ctx context.Context, writes []Write) error

	// Serve hands each due wake-up of a queue to handle, on up to workers
	// goroutines, until ctx ends; then it waits for the handlers to return.
	// Wake-ups in one lane go one at a time, by time and then by id, and
	// never early. Lanes with work take turns.
	Serve(ctx context.Context, queue string, workers int, handle Handler) error

	// Snapshot visits every record as it stood at one point in time, as the
	// write that would create it in an empty store.
	Snapshot(ctx context.Context, visit func(Write) error) error
	// Compact gives back the space of deleted data, as far as it can.
	Compact(ctx context.Context) error

	Blobs() Blobs

	// Now is the store's clock, which all hosts on one store share.
	Now() time.Time
	// Shared reports whether other processes may be using the store. Where
	// they cannot, whatever an earlier process had begun is over.
	Shared() bool
	// Ping returns ErrUnavailable while the backend cannot be reached.
	Ping(ctx context.Context) error
	Close() error
}

// Handler works on a record whose wake-up is due. A wake-up stays until a
// write to its record replaces or removes it, so one that the handler leaves
// alone arrives again, also after a crash. A positive result rests the whole
// lane for that long, whatever is written to it meanwhile.
type Handler func(collection string, r Record) (rest time.Duration)

// Version tells one state of a record from every other. Versions are random
// and positive, so that a record deleted and made again is never mistaken for
// its earlier self.
type Version int64

const (
	// Absent is the version of a record that does not exist.
	Absent Version = 0
	// AnyVersion is a condition that always holds.
	AnyVersion Version = -1
)

// Record is a stored value. Ids and the names of collections, indexes, queues
// and lanes are UTF-8 without NUL, of at most 512 bytes.
type Record struct {
	ID      string
	Version Version
	Value   []byte
}

// Op is what a write does.
type Op uint8

// The operations.
const (
	// OpPut stores the record, and replaces its index entries and wake-up.
	OpPut Op = iota
	// OpDelete removes the record with its index entries and wake-up.
	OpDelete
	// OpCheck only tests the condition.
	OpCheck
)

// Write is one conditional change in a batch.
type Write struct {
	Op         Op
	Collection string
	// Record carries the id and, for OpPut, the new version and value.
	Record
	// If is the version that the stored record must have.
	If      Version
	Entries []Entry
	Wake    *Wake

	// The rest are hints, which a backend may ignore.

	// Stable is how many bytes at the start of Value seldom change.
	Stable int
	// Fresh vouches that there is no such record, so a backend need not look.
	Fresh bool
	// Transient means that the record matters only while its writer runs, so a
	// backend that is not shared may keep it in memory. Such a record is read
	// only by id, has no entries or wake-up, and every put of it must say so.
	Transient bool
}

// Entry places a record in an index, which is ordered by key and then by id.
// A record may have several entries in one index.
type Entry struct {
	Index string
	Key   Key
}

// Wake asks for a record to be handed to its queue's handler. At is kept to
// the nanosecond; a zero or past time is due at once.
type Wake struct {
	Queue string
	Lane  string
	At    time.Time
}

// Query selects a range of an index. A record's position in an index is the
// entry's key followed by the record's id. Where Index is empty, it is the id
// alone. Positions are compared as bytes.
type Query struct {
	Index string
	// From is the first position in the range and To the first one past it.
	// An empty To means the end of the index.
	From, To Key
	Reverse  bool
	// Limit is the most records to return, or zero for no limit.
	Limit int
}

// Match is a record that a query found, at its position.
type Match struct {
	Record
	Position Key
}

// Blobs keeps files outside the records, once for each content.
type Blobs interface {
	// Put streams r to durable storage. Putting content that is already there
	// renews its StoredAt.
	Put(ctx context.Context, r io.Reader) (Blob, error)
	// Open streams length bytes from offset, or fewer where the blob ends.
	Open(ctx context.Context, hash string, offset, length int64) (io.ReadCloser, error)
	// Each visits every blob. The visitor may call the other methods.
	Each(ctx context.Context, visit func(Blob) error) error
	// Delete removes a blob unless it was stored at or after the given time,
	// so that it cannot take content away from a Put that has just returned.
	Delete(ctx context.Context, hash string, storedBefore time.Time) error
}

// Blob describes stored content.
type Blob struct {
	// Hash is the content's SHA-256 in lower-case hex.
	Hash     string
	Size     int64
	StoredAt time.Time
}
