package pgstore

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/postern/postern/internal/storage"
)

// chunkBytes is part of the format: a chunk's number gives its offset.
const chunkBytes = 256 << 10

const deleteAbandonedBlobs = `DELETE FROM postern.blobs WHERE hash IS NULL AND stored_at < now() - interval '1 day'`

// blobs holds no connection or transaction between chunks, so that a slow
// upload or download takes nothing from the others.
type blobs struct{ store *store }

func (b blobs) exec(ctx context.Context, sql string, args ...any) error {
	return b.store.call(ctx, scanTimeout, func(ctx context.Context) error {
		_, err := b.store.pools.own.Exec(ctx, sql, args...)
		return err
	})
}

func (b blobs) row(ctx context.Context, targets []any, sql string, args ...any) error {
	err := b.store.call(ctx, callTimeout, func(ctx context.Context) error {
		return b.store.pools.own.QueryRow(ctx, sql, args...).Scan(targets...)
	})
	if errors.Is(err, pgx.ErrNoRows) {
		return storage.ErrNotFound
	}
	return err
}

func (b blobs) Put(ctx context.Context, r io.Reader) (storage.Blob, error) {
	var id int64
	if err := b.row(ctx, []any{&id}, `INSERT INTO postern.blobs DEFAULT VALUES RETURNING id`); err != nil {
		return storage.Blob{}, fmt.Errorf("storing a file: %w", err)
	}
	blob, err := b.upload(ctx, id, r)
	if err == nil {
		blob.StoredAt, err = b.install(ctx, id, blob)
	}
	// The upload is left over after a failure, or when its content was known.
	// If it cannot be removed now, Compact does it.
	_ = b.exec(b.store.life, `DELETE FROM postern.blobs WHERE id = $1 AND hash IS NULL`, id)
	if err != nil {
		return storage.Blob{}, fmt.Errorf("storing a file: %w", err)
	}
	return blob, nil
}

func (b blobs) upload(ctx context.Context, id int64, r io.Reader) (blob storage.Blob, err error) {
	hash := sha256.New()
	var chunk bytes.Buffer
	for number := 0; chunk.Len() == chunkBytes || number == 0; number++ {
		chunk.Reset()
		if _, err := chunk.ReadFrom(io.LimitReader(r, chunkBytes)); err != nil {
			return blob, err
		}
		if chunk.Len() == 0 {
			break
		}
		hash.Write(chunk.Bytes())
		blob.Size += int64(chunk.Len())
		if err := b.exec(ctx, `INSERT INTO postern.chunks VALUES ($1, $2, $3)`, id, number, chunk.Bytes()); err != nil {
			return blob, err
		}
	}
	blob.Hash = hex.EncodeToString(hash.Sum(nil))
	return blob, nil
}

// install renews the blob with this content or, if there is none, makes the
// upload that blob. It starts again if another upload got there in between.
func (b blobs) install(ctx context.Context, id int64, blob storage.Blob) (storedAt time.Time, err error) {
	for {
		err = b.row(ctx, []any{&storedAt}, `UPDATE postern.blobs SET stored_at = clock_timestamp() WHERE hash = $1 RETURNING stored_at`, []byte(blob.Hash))
		if errors.Is(err, storage.ErrNotFound) {
			err = b.row(ctx, []any{&storedAt}, `
				UPDATE postern.blobs SET hash = $2, size = $3, stored_at = clock_timestamp()
				WHERE id = $1 RETURNING stored_at`, id, []byte(blob.Hash), blob.Size)
		}
		if !isUniqueViolation(err) {
			return storedAt, err
		}
	}
}

func (b blobs) Open(ctx context.Context, hash string, offset, length int64) (io.ReadCloser, error) {
	if err := storage.CheckRange(offset, length); err != nil {
		return nil, err
	}
	var id, size int64
	if err := b.row(ctx, []any{&id, &size}, `SELECT id, size FROM postern.blobs WHERE hash = $1`, []byte(hash)); err != nil {
		return nil, err
	}
	return io.NopCloser(&chunkReader{offset: offset, left: min(length, size-offset), fetch: func(number int64) (data []byte, err error) {
		err = b.row(ctx, []any{&data}, `SELECT data FROM postern.chunks WHERE blob = $1 AND number = $2`, id, number)
		return data, err
	}}), nil
}

type chunkReader struct {
	fetch        func(number int64) ([]byte, error)
	offset, left int64
	unread       []byte
}

func (r *chunkReader) Read(p []byte) (int, error) {
	if r.left <= 0 {
		return 0, io.EOF
	}
	if len(r.unread) == 0 {
		chunk, err := r.fetch(r.offset / chunkBytes)
		if err != nil {
			return 0, err
		}
		start := int(r.offset % chunkBytes)
		if start >= len(chunk) {
			return 0, errDamaged
		}
		r.unread = chunk[start:]
	}
	n := copy(p, r.unread[:min(int64(len(r.unread)), r.left)])
	r.unread, r.offset, r.left = r.unread[n:], r.offset+int64(n), r.left-int64(n)
	return n, nil
}

func (b blobs) Each(ctx context.Context, visit func(storage.Blob) error) error {
	for after := ""; ; {
		var (
			page []storage.Blob
			next storage.Blob
			hash []byte
		)
		err := b.store.call(ctx, callTimeout, func(ctx context.Context) error {
			return b.store.each(ctx, []any{&hash, &next.Size, &next.StoredAt}, func() {
				next.Hash = string(hash)
				page = append(page, next)
			}, `SELECT hash, size, stored_at FROM postern.blobs WHERE hash > $1 ORDER BY hash LIMIT 500`, []byte(after))
		})
		if err != nil || len(page) == 0 {
			return err
		}
		for _, blob := range page {
			if err := visit(blob); err != nil {
				return err
			}
		}
		after = next.Hash
	}
}

func (b blobs) Delete(ctx context.Context, hash string, storedBefore time.Time) error {
	return b.exec(ctx, `DELETE FROM postern.blobs WHERE hash = $1 AND stored_at < $2`, []byte(hash), timestamp(storedBefore))
}
