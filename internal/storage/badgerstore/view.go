package badgerstore

import (
	"bytes"
	"errors"

	"github.com/dgraph-io/badger/v4"

	"github.com/postern/postern/internal/storage"
)

// view reads the store as one transaction left it.
type view struct {
	timeline *timeline
	at       uint64
	opened   *badger.Txn
}

// txn is opened on demand, since the cache answers most reads.
func (v *view) txn() *badger.Txn {
	if v.opened == nil {
		v.opened = v.timeline.db.NewTransactionAt(v.at, false)
	}
	return v.opened
}

func (v *view) close() {
	if v.opened != nil {
		v.opened.Discard()
	}
	v.timeline.release(v.at)
}

// get reads a record, and caches it for the write that tends to follow.
func (v *view) get(name recordName) (*state, error) {
	if s := v.timeline.recall(name, v.at); s != nil {
		return s, nil
	}
	s, err := v.load(name)
	if err == nil {
		v.timeline.remember(name, s, v.at)
	}
	return s, err
}

// peek reads a record without letting a long scan push others out of the cache.
func (v *view) peek(name recordName) (*state, error) {
	if s := v.timeline.recall(name, v.at); s != nil {
		return s, nil
	}
	return v.load(name)
}

func (v *view) load(name recordName) (*state, error) {
	encoded, err := v.value(name.key())
	if encoded == nil {
		return absent, err
	}
	return v.decode(name, encoded)
}

// value returns a copy of what a key holds, or nil if there is no such key.
func (v *view) value(key []byte) ([]byte, error) {
	item, err := v.txn().Get(key)
	if errors.Is(err, badger.ErrKeyNotFound) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	return item.ValueCopy(nil)
}

// span is the keys from one up to but not including another, all with a prefix.
type span struct{ prefix, from, to []byte }

// spanOf selects what follows prefix as a query selects positions.
func spanOf(prefix string, from, to storage.Key) span {
	end := storage.Key(prefix) + to
	if to == "" {
		end = end.End()
	}
	return span{[]byte(prefix), []byte(prefix + string(from)), []byte(end)}
}

// iterator shows deleted keys and old versions too. Left to skip them itself,
// Badger reads ahead through any number of them, far past the end of a span.
func (v *view) iterator(prefix []byte, reverse bool) *badger.Iterator {
	return v.txn().NewIterator(badger.IteratorOptions{AllVersions: true, Prefix: prefix, Reverse: reverse})
}

// ascend visits a span's live keys while visit returns true. The key and value
// are valid only during the visit.
func (v *view) ascend(s span, visit func(key, value []byte) bool) error {
	it := v.iterator(s.prefix, false)
	defer it.Close()
	var key, value []byte
	for it.Seek(s.from); it.Valid(); it.Next() {
		item := it.Item()
		if bytes.Compare(item.Key(), s.to) >= 0 {
			break
		}
		// A key's newest version comes first.
		if bytes.Equal(item.Key(), key) {
			continue
		}
		if key = item.KeyCopy(key); item.IsDeletedOrExpired() {
			continue
		}
		var err error
		if value, err = item.ValueCopy(value); err != nil || !visit(key, value) {
			return err
		}
	}
	return nil
}

// descend visits a span's live keys backwards while visit returns true.
func (v *view) descend(s span, visit func(key, value []byte) bool) error {
	// With a prefix, Badger would stop at once on a key equal to s.to.
	it := v.iterator(nil, true)
	defer it.Close()
	var (
		key, value []byte
		live       bool
	)
	for it.Seek(s.to); it.Valid() && bytes.Compare(it.Item().Key(), s.from) >= 0; it.Next() {
		// A key's newest version comes last, so it is judged on the next key.
		item := it.Item()
		if live && !bytes.Equal(item.Key(), key) && !visit(key, value) {
			return nil
		}
		key = item.KeyCopy(key)
		live = !item.IsDeletedOrExpired() && !bytes.Equal(key, s.to)
		if live {
			var err error
			if value, err = item.ValueCopy(value); err != nil {
				return err
			}
		}
	}
	if live {
		visit(key, value)
	}
	return nil
}
