package vault

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/memstore"
)

func TestFirstStartMakesAPrivateKeyFile(t *testing.T) {
	db, path := newDB(), filepath.Join(t.TempDir(), "new", "dir", "master.key")
	put(t, open(t, db, FileKey(path)), "token", "value")
	expect(t, open(t, db, FileKey(path)), "token", "value")

	info, err := os.Stat(path)
	check(t, err)
	if runtime.GOOS != "windows" && info.Mode().Perm() != 0o600 {
		t.Errorf("the key file has mode %v", info.Mode())
	}
	if files, _ := os.ReadDir(filepath.Dir(path)); len(files) != 1 {
		t.Errorf("the directory holds %v, want the key alone", files)
	}
}

func TestHostsStartingTogetherAgree(t *testing.T) {
	db, master := newDB(memstore.Shared()), newFileKey(t)
	var hosts errgroup.Group
	for i := range 8 {
		hosts.Go(func() error {
			v, err := Open(t.Context(), db, master)
			if err != nil {
				return err
			}
			tx := db.Begin()
			v.Put(tx, strconv.Itoa(i), "value")
			return tx.Commit(t.Context())
		})
	}
	check(t, hosts.Wait())
	v := open(t, db, master)
	for i := range 8 {
		expect(t, v, strconv.Itoa(i), "value")
	}
}

func TestWrongOrMissingKeyIsRefused(t *testing.T) {
	db, master := newDB(), newFileKey(t)
	put(t, open(t, db, master), "token", "value")
	for name, c := range map[string]struct{ content, says string }{
		"missing":   {"", "does not exist"},
		"another":   {strings.Repeat("ab", keySize), "fingerprint"},
		"cut short": {strings.Repeat("ab", keySize-1), "does not hold a key"},
		"not a key": {"hunter2", "does not hold a key"},
	} {
		t.Run(name, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "other.key")
			if c.content != "" {
				check(t, os.WriteFile(path, []byte(c.content), 0o600))
			}
			_, err := Open(t.Context(), db, FileKey(path))
			expectError(t, err, ErrWrongKey, c.says, path, master.String(), "vault.key_file")
			if c.content != "" && strings.Contains(err.Error(), c.content) {
				t.Errorf("the error shows the file's content: %v", err)
			}
			if _, err := os.Stat(path); c.content == "" && !errors.Is(err, fs.ErrNotExist) {
				t.Error("a key was generated for a store with data")
			}
		})
	}
	expect(t, open(t, db, master), "token", "value")
}

func TestKeyFileMayBeMovedAndSavedByAnEditor(t *testing.T) {
	db, dir := newDB(), t.TempDir()
	put(t, open(t, db, FileKey(filepath.Join(dir, "a"))), "token", "value")
	text, err := os.ReadFile(filepath.Join(dir, "a"))
	check(t, err)
	saved := "\ufeff" + strings.ToUpper(strings.TrimSpace(string(text))) + "\r\n"
	check(t, os.WriteFile(filepath.Join(dir, "b"), []byte(saved), 0o600))
	expect(t, open(t, db, FileKey(filepath.Join(dir, "b"))), "token", "value")
}

func TestLostKeyringIsNotReplaced(t *testing.T) {
	db, master := newDB(), newFileKey(t)
	put(t, open(t, db, master), "token", "value")
	tx := db.Begin()
	keyrings.Remove(tx, keyringID)
	check(t, tx.Commit(t.Context()))
	_, err := Open(t.Context(), db, master)
	expectError(t, err, ErrDamaged, "keyring")
}

func TestTamperedKeyringIsRefused(t *testing.T) {
	for name, tamper := range map[string]func(*keyring){
		"root key":     func(r *keyring) { r.Roots[0].Sealed[20] ^= 1 },
		"data key":     func(r *keyring) { r.Keys[0].Sealed[20] ^= 1 },
		"keys swapped": func(r *keyring) { r.Keys[0], r.Keys[1] = r.Keys[1], r.Keys[0] },
		"no keys":      func(r *keyring) { r.Keys = nil },
		"no roots":     func(r *keyring) { r.Roots = nil },
	} {
		t.Run(name, func(t *testing.T) {
			db, master := newDB(), newFileKey(t)
			rotate(t, open(t, db, master))
			check(t, db.Update(t.Context(), func(tx *storage.Tx) error {
				ring, err := keyrings.Get(t.Context(), db, keyringID)
				check(t, err)
				tamper(ring)
				keyrings.Put(tx, ring)
				return nil
			}))
			_, err := Open(t.Context(), db, master)
			expectError(t, err, ErrDamaged)
		})
	}
}
