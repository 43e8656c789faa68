package vault

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
)

const (
	rootLabel = "root key"
	// maxKeyFile leaves room for white space, and stops a mistaken path from
	// being read whole.
	maxKeyFile = 1024
)

// FileKey is a master key kept in a file, as 64 hexadecimal digits.
func FileKey(path string) MasterKey { return fileKey(path) }

type fileKey string

func (f fileKey) String() string { return "key file " + string(f) }

func (f fileKey) wrap(_ context.Context, root []byte) (wrappedRoot, error) {
	key, err := f.read()
	if err != nil {
		return wrappedRoot{}, err
	}
	sealed, err := sealKey(key, root, rootLabel)
	return wrappedRoot{Kind: kindFile, KeyID: fingerprint(key), Master: f.describe(key), Sealed: sealed}, err
}

func (f fileKey) unwrap(_ context.Context, w wrappedRoot) ([]byte, error) {
	key, err := f.read()
	if err != nil {
		return nil, err
	}
	if w.Kind != kindFile || w.KeyID != fingerprint(key) {
		return nil, fmt.Errorf("%w: %s", ErrWrongKey, f.describe(key))
	}
	return openKey(key, w.Sealed, rootLabel)
}

func (f fileKey) describe(key []byte) string {
	return fmt.Sprintf("%s (fingerprint %s)", f, fingerprint(key))
}

func fingerprint(key []byte) string {
	sum := sha256.Sum256(append([]byte("postern master key "), key...))
	return hex.EncodeToString(sum[:8])
}

func (f fileKey) read() ([]byte, error) {
	file, err := os.Open(string(f))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%w: %s does not exist", ErrWrongKey, f)
	}
	if err != nil {
		return nil, fmt.Errorf("reading the master key: %w", err)
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, maxKeyFile))
	if err != nil {
		return nil, fmt.Errorf("reading the master key: %w", err)
	}
	key, err := hex.AppendDecode(nil, bytes.TrimSpace(bytes.TrimPrefix(text, []byte("\ufeff"))))
	if err != nil || len(key) != keySize {
		return nil, fmt.Errorf("%w: %s does not hold a key, which is %d hexadecimal digits", ErrWrongKey, f, 2*keySize)
	}
	return key, nil
}

func (f fileKey) provide() error {
	if f == "" {
		return errors.New("no key file is named; set vault.key_file")
	}
	if _, err := os.Stat(string(f)); !errors.Is(err, fs.ErrNotExist) {
		return nil // Reading it tells of any other trouble.
	}
	if err := createOnce(string(f), append(hex.AppendEncode(nil, newKey()), '\n')); err != nil {
		return fmt.Errorf("generating %s: %w", f, err)
	}
	return nil
}

// createOnce durably makes a private file, unless someone else makes it first.
// A link, unlike a rename, never replaces a file, and no one sees half of one.
func createOnce(path string, content []byte) error {
	dir := filepath.Dir(path)
	if err := makeDir(dir); err != nil {
		return err
	}
	temp, err := os.CreateTemp(dir, ".new-key-*")
	if err != nil {
		return err
	}
	defer os.Remove(temp.Name())
	_, err = temp.Write(content)
	if err := errors.Join(err, temp.Sync(), temp.Close()); err != nil {
		return err
	}
	if err := os.Link(temp.Name(), path); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return syncDir(dir)
}

// makeDir is os.MkdirAll with each new directory synced into its parent.
func makeDir(dir string) error {
	parent := filepath.Dir(dir)
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) || parent == dir {
		return err
	}
	if err := makeDir(parent); err != nil {
		return err
	}
	if err := os.Mkdir(dir, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return syncDir(parent)
}

func syncDir(dir string) error {
	if runtime.GOOS == "windows" {
		return nil // Windows cannot sync a directory.
	}
	d, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(d.Sync(), d.Close())
}
