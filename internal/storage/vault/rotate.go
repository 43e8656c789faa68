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

	result := RotateResult{Key: len(ring.Keys)}
	if result.Reencrypted, err = v.reencrypt(ctx, result.Key); err != nil {
		return result, fmt.Errorf("data key %d is in use, but not every secret was moved to it: %w", result.Key, err)
	}
	return result, nil
}

func (v *Vault) reencrypt(ctx context.Context, key int) (moved int, err error) {
	var damage error
	for page, err := range v.pages(ctx) {
		if err != nil {
			return moved, err
		}
		names := make([]string, len(page))
		for i, m := range page {
			names[i] = m.ID
		}
		n, err := v.move(ctx, key, names)
		moved += n
		if errors.Is(err, ErrDamaged) {
			damage = err
		} else if err != nil {
			return moved, err
		}
	}
	return moved, damage
}

// move re-encrypts those of the secrets that are under an older key. Each write
// depends on the version that was read, so that a Put or Delete meanwhile wins.
func (v *Vault) move(ctx context.Context, key int, names []string) (int, error) {
	if len(names) == 0 {
		return 0, nil
	}
	records, err := v.db.Get(ctx, secretCollection, names...)
	if err != nil {
		return 0, err
	}
	var (
		writes []storage.Write
		damage error
	)
	keys := v.keys.Load()
	for _, r := range records {
		if r.Version == storage.Absent || keyNumber(r.Value) >= key {
			continue
		}
		value, err := keys.open(r.ID, r.Value)
		if err != nil {
			damage = err
			continue
		}
		writes = append(writes, secretWrite(r.ID, keys.seal(r.ID, value), r.Version))
	}
	if len(writes) == 0 {
		return 0, damage
	}
	switch err := v.db.Commit(ctx, writes); {
	case err == nil:
		return len(writes), damage
	case errors.Is(err, storage.ErrConflict), errors.Is(err, storage.ErrTooLarge) && len(names) > 1:
		// In halves, so that one busy secret cannot hold up the rest. It leaves
		// the old key by itself, since its next Put uses the new one.
		first, err := v.move(ctx, key, names[:len(names)/2])
		if err != nil && !errors.Is(err, ErrDamaged) {
			return first, err
		}
		second, err2 := v.move(ctx, key, names[len(names)/2:])
		if err2 != nil {
			err = err2
		}
		return first + second, err
	default:
		return 0, err
	}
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
