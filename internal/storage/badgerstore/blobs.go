package badgerstore

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/postern/postern/internal/storage"
)

// blobs keeps a file for each blob, whose modification time is its StoredAt.
type blobs struct {
	dir, incoming string
	// mu keeps a Put from slipping between Delete's look and its removal.
	mu sync.Mutex
}

func openBlobs(dir string) (*blobs, error) {
	b := &blobs{dir: dir, incoming: filepath.Join(dir, "incoming")}
	if err := os.RemoveAll(b.incoming); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(b.incoming, 0o700); err != nil {
		return nil, err
	}
	return b, syncDir(filepath.Dir(dir))
}

// isHash also keeps a caller's text from naming any other file.
func isHash(s string) bool {
	return len(s) == 2*sha256.Size && strings.Trim(s, "0123456789abcdef") == ""
}

func (b *blobs) Put(ctx context.Context, r io.Reader) (storage.Blob, error) {
	f, err := os.CreateTemp(b.incoming, "")
	if err != nil {
		return storage.Blob{}, fmt.Errorf("storing a file: %w", err)
	}
	hash := sha256.New()
	size, err := io.Copy(io.MultiWriter(f, hash), contextReader{ctx, r})
	if err == nil {
		err = f.Sync()
	}
	blob := storage.Blob{Hash: hex.EncodeToString(hash.Sum(nil)), Size: size}
	if err = errors.Join(err, f.Close()); err == nil {
		blob.StoredAt, err = b.install(f.Name(), filepath.Join(b.dir, blob.Hash))
	}
	// The file is left over after a failure, or when its content was known. If
	// it cannot be removed now, the next start does it.
	_ = os.Remove(f.Name())
	if err == nil {
		err = syncDir(b.dir)
	}
	if err != nil {
		return storage.Blob{}, fmt.Errorf("storing a file: %w", err)
	}
	return blob, nil
}

// install never replaces a file, which Windows refuses while it is being read.
func (b *blobs) install(temporary, path string) (time.Time, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if _, err := os.Stat(path); err != nil {
		if err := os.Rename(temporary, path); err != nil {
			return time.Time{}, err
		}
	}
	now := time.Now()
	if err := os.Chtimes(path, now, now); err != nil {
		return time.Time{}, err
	}
	info, err := os.Stat(path)
	if err != nil {
		return time.Time{}, err
	}
	return info.ModTime(), nil
}

func (b *blobs) Open(_ context.Context, hash string, offset, length int64) (io.ReadCloser, error) {
	if err := storage.CheckRange(offset, length); err != nil {
		return nil, err
	}
	if !isHash(hash) {
		return nil, storage.ErrNotFound
	}
	f, err := os.Open(filepath.Join(b.dir, hash))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, storage.ErrNotFound
	}
	if err != nil {
		return nil, err
	}
	return struct {
		io.Reader
		io.Closer
	}{io.NewSectionReader(f, offset, length), f}, nil
}

func (b *blobs) Each(ctx context.Context, visit func(storage.Blob) error) error {
	files, err := os.ReadDir(b.dir)
	if err != nil {
		return err
	}
	for _, f := range files {
		if err := ctx.Err(); err != nil {
			return err
		}
		info, err := f.Info()
		if !isHash(f.Name()) || errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if err != nil {
			return err
		}
		if err := visit(storage.Blob{Hash: f.Name(), Size: info.Size(), StoredAt: info.ModTime()}); err != nil {
			return err
		}
	}
	return nil
}

func (b *blobs) Delete(_ context.Context, hash string, storedBefore time.Time) error {
	if !isHash(hash) {
		return nil
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	path := filepath.Join(b.dir, hash)
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil || !info.ModTime().Before(storedBefore) {
		return err
	}
	return os.Remove(path)
}

type contextReader struct {
	ctx context.Context
	r   io.Reader
}

func (c contextReader) Read(p []byte) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.r.Read(p)
}
