package vault

import (
	"errors"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/memstore"
)

var errKilled = errors.New("killed")

func rotate(t testing.TB, v *Vault) RotateResult {
	t.Helper()
	result, err := v.Rotate(t.Context())
	check(t, err)
	return result
}

func expectKey(t testing.TB, db storage.DB, name string, want int) {
	t.Helper()
	if got := keyNumber(stored(t, db, name)); got != want {
		t.Fatalf("%s is under key %d, want %d", name, got, want)
	}
}

func TestRotateMovesEverySecret(t *testing.T) {
	db := newDB()
	v := open(t, db, newFileKey(t))
	names := fill(t, v, 2*pageSize+1)
	before := db.Now()
	if got, want := rotate(t, v), (RotateResult{Key: 2, Reencrypted: len(names)}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
	for _, name := range names {
		expectKey(t, db, name, 2)
		expect(t, v, name, name)
	}
	if info, err := v.Info(t.Context()); err != nil || info.Key != 2 || info.KeyCreatedAt.Before(before) {
		t.Errorf("Info = %+v, %v; want key 2, made after %v", info, err, before)
	}
}

func TestRotateMovesSecretsTooLargeForOneBatch(t *testing.T) {
	v := open(t, newDB(), newFileKey(t))
	for i := range 3 {
		put(t, v, strconv.Itoa(i), strings.Repeat("x", storage.MaxBatchBytes/2))
	}
	if got := rotate(t, v).Reencrypted; got != 3 {
		t.Errorf("moved %d secrets, want 3", got)
	}
}

func TestRotateYieldsToWritesMeanwhile(t *testing.T) {
	db, master := newDB(), newFileKey(t)
	other := open(t, db, master)
	names := fill(t, other, 3)
	backend := &hooked{Backend: db.Backend}
	backend.beforeCommit = func(writes []storage.Write) error {
		if len(writes) < len(names) {
			return nil
		}
		tx := db.Begin()
		other.Put(tx, names[0], "refreshed")
		other.Delete(tx, names[1])
		return tx.Commit(t.Context())
	}
	v := open(t, storage.DB{Backend: backend}, master)
	if got := rotate(t, v).Reencrypted; got != 1 {
		t.Errorf("moved %d secrets, want only the untouched one", got)
	}
	expect(t, v, names[0], "refreshed")
	expect(t, v, names[1], "")
	expectKey(t, db, names[2], 2)
}

func TestPutThatStraddlesRotationsStillOpens(t *testing.T) {
	db, master := newDB(), newFileKey(t)
	v := open(t, db, master)
	tx := db.Begin()
	v.Put(tx, "token", "value")
	rotate(t, v)
	rotate(t, v)
	check(t, tx.Commit(t.Context()))
	expect(t, open(t, db, master), "token", "value")
}

func TestRotateCutOffAtEachCommitLosesNothing(t *testing.T) {
	const pages = 3
	for allowed := range 1 + pages {
		db, master := newDB(), newFileKey(t)
		names := fill(t, open(t, db, master), pages*pageSize)
		commits := 0
		dying := &hooked{Backend: db.Backend, beforeCommit: func([]storage.Write) error {
			if commits++; commits > allowed {
				return errKilled
			}
			return nil
		}}
		_, err := open(t, storage.DB{Backend: dying}, master).Rotate(t.Context())
		expectError(t, err, errKilled)

		v := open(t, db, master)
		for _, name := range names {
			expect(t, v, name, name)
		}
		if got := rotate(t, v).Reencrypted; got != len(names) {
			t.Errorf("the next rotation moved %d of %d", got, len(names))
		}
	}
}

func TestRotateGoesPastADamagedSecret(t *testing.T) {
	db := newDB()
	v := open(t, db, newFileKey(t))
	names := fill(t, v, pageSize+1)
	plant(t, db, names[0], nil)
	result, err := v.Rotate(t.Context())
	expectError(t, err, ErrDamaged, names[0])
	if result.Reencrypted != pageSize {
		t.Errorf("moved %d, want %d", result.Reencrypted, pageSize)
	}
}

func TestOtherHostsFollowRotateAndRekey(t *testing.T) {
	db, master, next := newDB(memstore.Shared()), newFileKey(t), newFileKey(t)
	first, reader, writer := open(t, db, master), open(t, db, master), open(t, db, master)
	put(t, first, "token", "value")
	check(t, first.Rekey(t.Context(), next))
	rotate(t, open(t, db, next))

	expect(t, reader, "token", "value")
	put(t, writer, "new", "value")
	expectKey(t, db, "new", 2)
	if info, err := reader.Info(t.Context()); err != nil || !strings.HasPrefix(info.Master, next.String()) {
		t.Errorf("Info = %+v, %v; want %s", info, err, next)
	}
}

func TestRotationsRaceWithUse(t *testing.T) {
	db, master := newDB(memstore.Shared()), newFileKey(t)
	const hosts, rounds = 3, 20
	var all errgroup.Group
	for h := range hosts {
		v, name := open(t, db, master), strconv.Itoa(h)
		all.Go(func() error {
			for range rounds {
				if _, err := v.Rotate(t.Context()); err != nil {
					return err
				}
			}
			return nil
		})
		all.Go(func() error {
			for i := range 10 * rounds {
				tx := db.Begin()
				v.Put(tx, name, strconv.Itoa(i))
				if err := tx.Commit(t.Context()); err != nil {
					return err
				}
				if got, err := v.Get(t.Context(), name); err != nil || got[0] != strconv.Itoa(i) {
					t.Errorf("after putting %d, Get = %q, %v", i, got, err)
				}
			}
			return nil
		})
	}
	check(t, all.Wait())
	if got := rotate(t, open(t, db, master)).Key; got != hosts*rounds+2 {
		t.Errorf("the newest key is %d, want %d", got, hosts*rounds+2)
	}
}

func TestRekeyRetiresOldKeysAtTheFirstStartWithTheNew(t *testing.T) {
	for _, db := range []storage.DB{newDB(), newDB(memstore.Shared())} {
		old, between, next := newFileKey(t), newFileKey(t), newFileKey(t)
		v := open(t, db, old)
		put(t, v, "token", "value")
		for _, master := range []MasterKey{between, next, next} {
			check(t, v.Rekey(t.Context(), master))
		}
		if info, err := v.Info(t.Context()); err != nil || len(info.Retiring) != 2 {
			t.Errorf("Info = %+v, %v; want 2 retiring keys", info, err)
		}
		for _, master := range []MasterKey{old, old, next, next} {
			expect(t, open(t, db, master), "token", "value")
		}
		for _, master := range []MasterKey{old, between} {
			_, err := Open(t.Context(), db, master)
			expectError(t, err, ErrWrongKey, next.String())
		}
	}
}

func TestRekeyCutOffLosesNothing(t *testing.T) {
	db, old, next := newDB(), newFileKey(t), newFileKey(t)
	put(t, open(t, db, old), "token", "value")
	dying := storage.DB{Backend: &hooked{Backend: db.Backend, beforeCommit: func([]storage.Write) error { return errKilled }}}

	expectError(t, open(t, dying, old).Rekey(t.Context(), next), errKilled)
	_, err := Open(t.Context(), db, next)
	expectError(t, err, ErrWrongKey, old.String())
	check(t, open(t, db, old).Rekey(t.Context(), next))

	_, err = Open(t.Context(), dying, next)
	expectError(t, err, errKilled)
	expect(t, open(t, db, old), "token", "value")
	expect(t, open(t, db, next), "token", "value")
}

func TestRetiredKeyAndOldCopyOpenNoLaterDataKey(t *testing.T) {
	db, next := newDB(), newFileKey(t)
	before := open(t, db, newFileKey(t))
	check(t, before.Rekey(t.Context(), next))
	after := open(t, db, next)
	rotate(t, after)
	put(t, after, "token", "value")

	_, err := before.Get(t.Context(), "token")
	expectError(t, err, ErrDamaged)
}
