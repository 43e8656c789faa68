package vault

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/memstore"
)

func newDB(options ...memstore.Option) storage.DB {
	return storage.DB{Backend: memstore.New(options...)}
}

func newFileKey(t testing.TB) MasterKey { return FileKey(filepath.Join(t.TempDir(), "master.key")) }

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t testing.TB, db storage.DB, master MasterKey) *Vault {
	t.Helper()
	v, err := Open(t.Context(), db, master)
	check(t, err)
	return v
}

func put(t testing.TB, v *Vault, name, value string) {
	t.Helper()
	tx := v.db.Begin()
	v.Put(tx, name, value)
	check(t, tx.Commit(t.Context()))
}

func expect(t testing.TB, v *Vault, name, want string) {
	t.Helper()
	got, err := v.Get(t.Context(), name)
	if err != nil || got[0] != want {
		t.Fatalf("Get(%s) = %q, %v; want %q", name, got, err, want)
	}
}

func expectError(t testing.TB, err, kind error, parts ...string) {
	t.Helper()
	if err == nil || (kind != nil && !errors.Is(err, kind)) {
		t.Fatalf("got error %v, want %v", err, kind)
	}
	for _, part := range parts {
		if !strings.Contains(err.Error(), part) {
			t.Errorf("error %q does not say %q", err, part)
		}
	}
}

func stored(t testing.TB, db storage.DB, name string) []byte {
	t.Helper()
	records, err := db.Get(t.Context(), secretCollection, name)
	check(t, err)
	return records[0].Value
}

func plant(t testing.TB, db storage.DB, name string, sealed []byte) {
	t.Helper()
	check(t, db.Commit(t.Context(), []storage.Write{secretWrite(name, sealed, storage.AnyVersion)}))
}

// hooked runs a function before each commit, and fails the commit if it fails.
type hooked struct {
	storage.Backend
	beforeCommit func([]storage.Write) error
	gets         int
}

func (h *hooked) Get(ctx context.Context, collection string, ids ...string) ([]storage.Record, error) {
	h.gets++
	return h.Backend.Get(ctx, collection, ids...)
}

func (h *hooked) Commit(ctx context.Context, writes []storage.Write) error {
	if h.beforeCommit != nil {
		if err := h.beforeCommit(writes); err != nil {
			return err
		}
	}
	return h.Backend.Commit(ctx, writes)
}

func TestAnyValueComesBack(t *testing.T) {
	v := open(t, newDB(), newFileKey(t))
	check(t, flag.Set("rapid.seed", "1"))
	rapid.Check(t, func(rt *rapid.T) {
		value := string(rapid.SliceOf(rapid.Byte()).Draw(rt, "value"))
		put(t, v, "token", value)
		expect(t, v, "token", value)
	})
}

func TestGetKeepsOrderAndReadsOnce(t *testing.T) {
	backend := &hooked{Backend: memstore.New()}
	v := open(t, storage.DB{Backend: backend}, newFileKey(t))
	put(t, v, "a", "1")
	put(t, v, "b", "2")
	put(t, v, "deleted", "3")
	tx := v.db.Begin()
	v.Delete(tx, "deleted")
	v.Delete(tx, "never there")
	check(t, tx.Commit(t.Context()))

	backend.gets = 0
	got, err := v.Get(t.Context(), "b", "deleted", "a")
	check(t, err)
	if want := []string{"2", "", "1"}; !slices.Equal(got, want) || backend.gets != 1 {
		t.Errorf("got %q in %d reads, want %q in 1", got, backend.gets, want)
	}
}

func TestNamesCrossPages(t *testing.T) {
	v := open(t, newDB(), newFileKey(t))
	want := fill(t, v, 2*pageSize)
	var got []string
	for name, err := range v.Names(t.Context()) {
		check(t, err)
		got = append(got, name)
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %d names, want the %d that were put, in order", len(got), len(want))
	}
}

// fill stores n secrets, each with its name as its value.
func fill(t testing.TB, v *Vault, n int) (names []string) {
	t.Helper()
	for i := range n {
		names = append(names, fmt.Sprintf("secret-%04d", i))
		put(t, v, names[i], names[i])
	}
	return names
}

func TestNothingIsStoredInTheClear(t *testing.T) {
	db := newDB()
	v := open(t, db, newFileKey(t))
	put(t, v, "token", "a-readable-secret")
	check(t, db.Snapshot(t.Context(), func(w storage.Write) error {
		if bytes.Contains(w.Value, []byte("a-readable-secret")) {
			t.Errorf("%s %s holds the secret", w.Collection, w.ID)
		}
		return nil
	}))
}

func TestTamperedSecretDoesNotOpen(t *testing.T) {
	db := newDB()
	v := open(t, db, newFileKey(t))
	put(t, v, "token", "value")
	sealed := stored(t, db, "token")
	for bit := range 8 * len(sealed) {
		changed := bytes.Clone(sealed)
		changed[bit/8] ^= 1 << (bit % 8)
		plant(t, db, "token", changed)
		_, err := v.Get(t.Context(), "token")
		expectError(t, err, ErrDamaged, "token")
	}
}

func TestTruncatedSecretDoesNotOpen(t *testing.T) {
	db := newDB()
	v := open(t, db, newFileKey(t))
	put(t, v, "token", "value")
	sealed := stored(t, db, "token")
	for size := range sealed {
		plant(t, db, "token", sealed[:size])
		_, err := v.Get(t.Context(), "token")
		expectError(t, err, ErrDamaged)
	}
}

func TestMovedSecretDoesNotOpen(t *testing.T) {
	db := newDB()
	v := open(t, db, newFileKey(t))
	put(t, v, "token_tenant1", "value")
	plant(t, db, "token_tenant2", stored(t, db, "token_tenant1"))
	_, err := v.Get(t.Context(), "token_tenant2")
	expectError(t, err, ErrDamaged)
}

func TestSecretOfAnotherStoreDoesNotOpen(t *testing.T) {
	master := newFileKey(t)
	one, other := open(t, newDB(), master), open(t, newDB(), master)
	put(t, one, "token", "value")
	plant(t, other.db, "token", stored(t, one.db, "token"))
	_, err := other.Get(t.Context(), "token")
	expectError(t, err, ErrDamaged)
}

func TestNonceIsNeverRepeated(t *testing.T) {
	db, master := newDB(), newFileKey(t)
	seen := map[[12]byte]bool{}
	for range 4 {
		v := open(t, db, master)
		for range 250 {
			put(t, v, "token", "same")
			seen[[12]byte(stored(t, db, "token")[numberSize:])] = true
		}
	}
	if len(seen) != 1000 {
		t.Errorf("1000 puts used %d nonces", len(seen))
	}
}

func BenchmarkGet(b *testing.B) {
	v := open(b, newDB(), newFileKey(b))
	put(b, v, "access", strings.Repeat("a", 500))
	put(b, v, "client", strings.Repeat("c", 32))
	b.ReportAllocs()
	for b.Loop() {
		if _, err := v.Get(b.Context(), "access", "client"); err != nil {
			b.Fatal(err)
		}
	}
}
