package memstore

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/postern/postern/internal/storage"
)

type blob struct {
	storage.Blob
	content []byte
}

type blobs struct {
	mu     sync.Mutex
	byHash map[string]blob
}

func (b *blobs) Put(ctx context.Context, r io.Reader) (storage.Blob, error) {
	content, err := io.ReadAll(r)
	if err == nil {
		err = ctx.Err()
	}
	if err != nil {
		return storage.Blob{}, err
	}
	sum := sha256.Sum256(content)
	b.mu.Lock()
	defer b.mu.Unlock()
	stored := storage.Blob{Hash: hex.EncodeToString(sum[:]), Size: int64(len(content)), StoredAt: time.Now()}
	b.byHash[stored.Hash] = blob{stored, content}
	return stored, nil
}

func (b *blobs) Open(_ context.Context, hash string, offset, length int64) (io.ReadCloser, error) {
	if err := storage.CheckRange(offset, length); err != nil {
		return nil, err
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	stored, found := b.byHash[hash]
	if !found {
		return nil, storage.ErrNotFound
	}
	return io.NopCloser(io.NewSectionReader(bytes.NewReader(stored.content), offset, length)), nil
}

func (b *blobs) Each(_ context.Context, visit func(storage.Blob) error) error {
	b.mu.Lock()
	all := slices.Collect(maps.Values(b.byHash))
	b.mu.Unlock()
	for _, stored := range all {
		if err := visit(stored.Blob); err != nil {
			return err
		}
	}
	return nil
}

func (b *blobs) Delete(_ context.Context, hash string, storedBefore time.Time) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.byHash[hash].StoredAt.Before(storedBefore) {
		delete(b.byHash, hash)
	}
	return nil
}
