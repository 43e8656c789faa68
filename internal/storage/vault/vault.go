// Package vault keeps secrets in the store, encrypted with AES-256-GCM.
//
// Numbered data keys encrypt the secrets, a root key encrypts the data keys,
// and a [MasterKey] wraps the root key. The master key is needed only to open
// the vault, so its outage never stops a running host.
//
// No secret or key may reach the store, a log or an error in the clear.
package vault

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"sync"
	"sync/atomic"
	"time"

	"github.com/postern/postern/internal/storage"
)

const (
	secretCollection = "vault_secrets"
	pageSize         = 128
	// refreshTimeout bounds the read of the keyring that comes before a Put.
	refreshTimeout = 2 * time.Second
)

var (
	// ErrWrongKey means that the master key is missing, or is not the store's.
	ErrWrongKey = errors.New("wrong master key")
	// ErrDamaged means that a secret or the keyring is not as it was written.
	ErrDamaged = errors.New("damaged or tampered with")
)

// Vault reads and writes secrets. It is safe for concurrent use, also with
// other processes on the same store.
type Vault struct {
	db   storage.DB
	root []byte

	keys atomic.Pointer[dataKeys]
	// adopting keeps an older keyring from replacing a newer one.
	adopting sync.Mutex
}

// Put stores a secret as part of tx. Errors surface when tx is committed.
func (v *Vault) Put(tx *storage.Tx, name, value string) {
	ctx, cancel := context.WithTimeout(context.Background(), refreshTimeout)
	defer cancel()
	// Another host may have added a key. If that cannot be learnt, the key in
	// hand will do: it stays in the keyring, and a token that the platform has
	// just replaced must not be lost over it.
	_, _ = v.refresh(ctx)
	tx.Add(secretWrite(name, v.keys.Load().seal(name, []byte(value)), storage.AnyVersion))
}

// Delete removes a secret, if there is one, as part of tx.
func (v *Vault) Delete(tx *storage.Tx, name string) {
	tx.Add(storage.Write{Op: storage.OpDelete, Collection: secretCollection, Record: storage.Record{ID: name}, If: storage.AnyVersion})
}

// Get reads secrets in the order of names, with "" for one that is absent.
func (v *Vault) Get(ctx context.Context, names ...string) ([]string, error) {
	records, err := v.db.Get(ctx, secretCollection, names...)
	if err != nil {
		return nil, fmt.Errorf("reading secrets: %w", err)
	}
	values := make([]string, len(records))
	for i, r := range records {
		if r.Version == storage.Absent {
			continue
		}
		value, err := v.decrypt(ctx, names[i], r.Value)
		if err != nil {
			return nil, err
		}
		values[i] = string(value)
	}
	return values, nil
}

// Names yields the name of every secret, in order. It ends after an error.
func (v *Vault) Names(ctx context.Context) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		for page, err := range v.pages(ctx) {
			if err != nil {
				yield("", err)
				return
			}
			for _, m := range page {
				if !yield(m.ID, nil) {
					return
				}
			}
		}
	}
}

// Info describes the keys, and reveals none.
type Info struct {
	// Master names the master key.
	Master string
	// Retiring names earlier master keys. They open the store until a host
	// has started with Master.
	Retiring []string
	// Key is the number of the data key for new secrets.
	Key          int
	KeyCreatedAt time.Time
}

// Info describes the keys as they stand in the store.
func (v *Vault) Info(ctx context.Context) (Info, error) {
	ring, err := v.refresh(ctx)
	if err != nil {
		return Info{}, err
	}
	info := Info{Master: ring.Roots[0].Master, Key: len(ring.Keys), KeyCreatedAt: ring.Keys[len(ring.Keys)-1].CreatedAt}
	for _, root := range ring.Roots[1:] {
		info.Retiring = append(info.Retiring, root.Master)
	}
	return info, nil
}

func (v *Vault) decrypt(ctx context.Context, name string, sealed []byte) ([]byte, error) {
	if keyNumber(sealed) > v.keys.Load().newest() {
		if _, err := v.refresh(ctx); err != nil {
			return nil, err
		}
	}
	return v.keys.Load().open(name, sealed)
}

// refresh reads the keyring, and takes up the data keys that are new in it.
func (v *Vault) refresh(ctx context.Context) (*keyring, error) {
	ring, err := keyrings.Get(ctx, v.db, keyringID)
	if errors.Is(err, storage.ErrNotFound) {
		return nil, errNoKeyring
	}
	if err != nil {
		return nil, fmt.Errorf("reading the keyring: %w", err)
	}
	return ring, v.adopt(ring)
}

func (v *Vault) adopt(ring *keyring) error {
	if err := ring.check(); err != nil {
		return err
	}
	v.adopting.Lock()
	defer v.adopting.Unlock()
	if known := v.keys.Load(); known != nil && known.newest() >= len(ring.Keys) {
		return nil
	}
	keys, err := ring.dataKeys(v.root)
	if err != nil {
		return err
	}
	v.keys.Store(&keys)
	return nil
}

func (v *Vault) pages(ctx context.Context) iter.Seq2[[]storage.Match, error] {
	return func(yield func([]storage.Match, error) bool) {
		q := storage.Query{Limit: pageSize}
		for {
			page, err := v.db.Scan(ctx, secretCollection, q)
			if !yield(page, err) || err != nil || len(page) < pageSize {
				return
			}
			q.From = page[len(page)-1].Position + "\x00"
		}
	}
}

func secretWrite(name string, sealed []byte, condition storage.Version) storage.Write {
	return storage.Write{
		Collection: secretCollection,
		Record:     storage.Record{ID: name, Version: storage.NewVersion(), Value: sealed},
		If:         condition,
	}
}
