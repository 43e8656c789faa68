package vault

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/postern/postern/internal/storage"
)

// RotateResult says what [Vault.Rotate] did.
type RotateResult struct {
	// Key is the new data key's number.
	Key int
	// Reencrypted counts the secrets that were moved to it.
	Reencrypted int
}

// Rotate adds a data key and re-encrypts the secrets under it, while they are
// in use. If it is cut off, every secret still opens, and it can be run again.
// A damaged secret is reported once the others have been moved.
func (v *Vault) Rotate(ctx context.Context) (RotateResult, error) {
	var ring *keyring
	err := v.db.Update(ctx, func(tx *storage.Tx) (err error) {
		if ring, err = v.refresh(ctx); err != nil {
			return err
		}
		if err := ring.addKey(v.root, v.db.Now()); err != nil {
			return err
		}
		keyrings.Put(tx, ring)
		return nil
	})
	if err == nil {
		err = v.adopt(ring)
	}
	if err != nil {
		return RotateResult{}, fmt.Errorf("adding a data key: %w", err)
	}

	r := rotation{vault: v, keys: *v.keys.Load()}
	err = r.run(ctx)
	result := RotateResult{Key: len(ring.Keys), Reencrypted: r.moved}
	if err != nil {
		return result, fmt.Errorf("data key %d is in use, but not every secret was moved to it: %w", result.Key, err)
	}
	return result, nil
}

// rotation moves secrets to a data key.
type rotation struct {
	vault  *Vault
	keys   dataKeys
	moved  int
	damage error
}

func (r *rotation) run(ctx context.Context) error {
	for page, err := range r.vault.pages(ctx) {
		if err != nil {
			return err
		}
		records := make([]storage.Record, len(page))
		for i, m := range page {
			records[i] = m.Record
		}
		if err := r.move(ctx, records); err != nil {
			return err
		}
	}
	return r.damage
}

// move re-encrypts those of the secrets that are under an older key. Each write
// depends on the version that was read, so that a Put or Delete meanwhile wins.
func (r *rotation) move(ctx context.Context, records []storage.Record) error {
	var writes []storage.Write
	for _, record := range records {
		if record.Version == storage.Absent || keyNumber(record.Value) >= r.keys.newest() {
			continue
		}
		value, err := r.keys.open(record.ID, record.Value)
		if err != nil {
			r.damage = err
			continue
		}
		writes = append(writes, secretWrite(record.ID, r.keys.seal(record.ID, value), record.Version))
	}
	if len(writes) == 0 {
		return nil
	}
	switch err := r.vault.db.Commit(ctx, writes); {
	case err == nil:
		r.moved += len(writes)
		return nil
	case errors.Is(err, storage.ErrConflict), errors.Is(err, storage.ErrTooLarge) && len(writes) > 1:
		return r.moveSingly(ctx, writes)
	default:
		return err
	}
}

// moveSingly keeps one busy secret from holding up the rest. That one leaves
// the old key by itself, since its next Put uses the new one.
func (r *rotation) moveSingly(ctx context.Context, failed []storage.Write) error {
	for _, w := range failed {
		current, err := r.vault.db.Get(ctx, secretCollection, w.ID)
		if err != nil {
			return err
		}
		if err := r.move(ctx, current); err != nil {
			return err
		}
	}
	return nil
}

// Rekey makes next the master key, and generates it if it is a key file that
// does not exist. Earlier master keys go on opening the store until a host has
// started with next, so that a restart works whether or not the configuration
// has been changed yet.
func (v *Vault) Rekey(ctx context.Context, next MasterKey) error {
	if err := next.provide(); err != nil {
		return err
	}
	wrapped, err := wrapChecked(ctx, next, v.root)
	if err != nil {
		return fmt.Errorf("the master key is unchanged: %w", err)
	}
	return v.db.Update(ctx, func(tx *storage.Tx) error {
		ring, err := v.refresh(ctx)
		if err != nil {
			return err
		}
		// A root key that is no longer the keyring's must not be stored.
		if _, err := ring.dataKeys(v.root); err != nil {
			return err
		}
		earlier := slices.DeleteFunc(ring.Roots, func(w wrappedRoot) bool { return w.Kind == wrapped.Kind && w.KeyID == wrapped.KeyID })
		ring.Roots = slices.Insert(earlier, 0, wrapped)
		keyrings.Put(tx, ring)
		return nil
	})
}
