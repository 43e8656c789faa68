package vault

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/postern/postern/internal/storage"
)

const keyringID = "keyring"

var (
	keyrings = storage.Collection[keyring, *keyring]{Name: "vault_keyring", ID: func(*keyring) string { return keyringID }}

	errNoKeyring = fmt.Errorf("the store has lost its keyring, so it is %w; restore a backup", ErrDamaged)
)

// keyring is one record, so that every change of keys is atomic.
type keyring struct {
	storage.Meta
	// Roots holds the root key under the master key, and then under the master
	// keys that are retiring.
	Roots []wrappedRoot `json:"roots"`
	// Keys holds data key n at index n-1. None is ever dropped, since a batch
	// that was filled before a rotation may be committed after it.
	Keys []sealedKey `json:"keys"`
}

type sealedKey struct {
	Sealed    []byte    `json:"sealed"`
	CreatedAt time.Time `json:"created_at"`
}

func dataKeyLabel(number int) string { return "data key " + strconv.Itoa(number) }

func (r *keyring) check() error {
	if len(r.Roots) == 0 || len(r.Keys) == 0 {
		return fmt.Errorf("the keyring is %w; restore a backup", ErrDamaged)
	}
	return nil
}

func (r *keyring) addKey(root []byte, now time.Time) error {
	sealed, err := sealKey(root, newKey(), dataKeyLabel(len(r.Keys)+1))
	if err != nil {
		return err
	}
	r.Keys = append(r.Keys, sealedKey{Sealed: sealed, CreatedAt: now.UTC()})
	return nil
}

func (r *keyring) dataKeys(root []byte) (dataKeys, error) {
	keys := make(dataKeys, len(r.Keys))
	for i, k := range r.Keys {
		key, err := openKey(root, k.Sealed, dataKeyLabel(i+1))
		if err != nil {
			return nil, err
		}
		if keys[i], err = newAEAD(key); err != nil {
			return nil, err
		}
	}
	return keys, nil
}

// reseal moves the data keys from one root key to another.
func (r *keyring) reseal(from, to []byte) error {
	for i, k := range r.Keys {
		key, err := openKey(from, k.Sealed, dataKeyLabel(i+1))
		if err != nil {
			return err
		}
		if r.Keys[i].Sealed, err = sealKey(to, key, dataKeyLabel(i+1)); err != nil {
			return err
		}
	}
	return nil
}

// unlock returns the root key, and whether master is the current master key
// rather than a retiring one.
func (r *keyring) unlock(ctx context.Context, master MasterKey) (root []byte, current bool, err error) {
	if err := r.check(); err != nil {
		return nil, false, err
	}
	var cause error
	for i, wrapped := range r.Roots {
		root, err := master.unwrap(ctx, wrapped)
		if err == nil {
			return root, i == 0, nil
		}
		// An outage says more than a mismatch does: the key may be the right one.
		if cause == nil || errors.Is(cause, ErrWrongKey) {
			cause = err
		}
	}
	return nil, false, fmt.Errorf("%w; the secrets are encrypted under %s: %s", cause, r.Roots[0].Master, r.Roots[0].advice())
}
