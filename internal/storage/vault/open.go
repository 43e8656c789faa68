package vault

import (
	"context"
	"fmt"

	"github.com/postern/postern/internal/storage"
)

// Open unlocks the store's keyring, or makes one if the store is new. Only then
// does it generate a key file. Opening with the key that [Vault.Rekey] moved to
// retires the earlier ones.
func Open(ctx context.Context, db storage.DB, master MasterKey) (*Vault, error) {
	v := &Vault{db: db}
	var ring *keyring
	err := db.Update(ctx, func(tx *storage.Tx) error {
		// Counted first: a host that starts alongside writes its keyring before
		// any secret, so secrets and then no keyring can only mean a loss.
		secrets, err := db.Count(ctx, secretCollection, storage.Query{Limit: 1})
		if err != nil {
			return err
		}
		switch ring, err = keyrings.Find(ctx, db, keyringID); {
		case err != nil:
			return err
		case ring != nil:
			return v.unlock(ctx, tx, ring, master)
		case secrets > 0:
			return errNoKeyring
		}
		ring = &keyring{}
		return v.create(ctx, tx, ring, master)
	})
	if err == nil {
		err = v.adopt(ring)
	}
	if err != nil {
		return nil, fmt.Errorf("opening the vault: %w", err)
	}
	return v, nil
}

func (v *Vault) create(ctx context.Context, tx *storage.Tx, ring *keyring, master MasterKey) error {
	if err := master.provide(); err != nil {
		return err
	}
	v.root = newKey()
	wrapped, err := wrapChecked(ctx, master, v.root)
	if err != nil {
		return err
	}
	ring.Roots = []wrappedRoot{wrapped}
	if err := ring.addKey(v.root, v.db.Now()); err != nil {
		return err
	}
	keyrings.Put(tx, ring)
	return nil
}

func (v *Vault) unlock(ctx context.Context, tx *storage.Tx, ring *keyring, master MasterKey) error {
	root, current, err := ring.unlock(ctx, master)
	if err != nil {
		return err
	}
	v.root = root
	if !current || len(ring.Roots) == 1 {
		return nil
	}
	ring.Roots = ring.Roots[:1]
	// A retired master key still gets the root key out of an old backup, so
	// the root key goes too, unless other hosts may be running on it.
	if !v.db.Shared() {
		v.root = newKey()
		if ring.Roots[0], err = wrapChecked(ctx, master, v.root); err != nil {
			return err
		}
		if err := ring.reseal(root, v.root); err != nil {
			return err
		}
	}
	keyrings.Put(tx, ring)
	return nil
}

// IsKeyring reports whether a write from a snapshot holds the keyring.
func IsKeyring(w storage.Write) bool { return w.Collection == keyrings.Name && w.ID == keyringID }

// CheckKey tests that master opens a keyring from a snapshot. It writes
// nothing, and never generates a key file.
func CheckKey(ctx context.Context, master MasterKey, record storage.Record) error {
	ring, err := keyrings.Decode(record)
	if err != nil {
		return err
	}
	root, _, err := ring.unlock(ctx, master)
	if err != nil {
		return err
	}
	_, err = ring.dataKeys(root)
	return err
}
