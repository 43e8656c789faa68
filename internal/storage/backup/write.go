package backup

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"

	"github.com/postern/postern/internal/storage"
)

// Write streams the store to w, as it stood at one point in time, while it goes
// on being used. What it has written by the time of an error will not restore.
func Write(ctx context.Context, db storage.DB, w io.Writer) error {
	b := writer{db: db, frames: newFrameWriter(w), copied: map[string]bool{}, chunk: make([]byte, chunkSize)}
	// Blobs are outside the snapshot, so they are copied on both sides of it:
	// before, for those that are deleted right after it, and after, for those
	// that were added just before it.
	for _, step := range []func(context.Context) error{b.blobs, b.records, b.blobs} {
		if err := step(ctx); err != nil {
			return fmt.Errorf("writing the backup: %w", err)
		}
	}
	if err := b.frames.end(); err != nil {
		return fmt.Errorf("writing the backup: %w", err)
	}
	return nil
}

type writer struct {
	db     storage.DB
	frames *frameWriter
	copied map[string]bool
	chunk  []byte
}

func (b *writer) records(ctx context.Context) error {
	if err := writeJSON(b.frames, kindSnapshot, snapshotHead{Time: b.db.Now().UTC(), StoreFormat: storage.FormatVersion}); err != nil {
		return err
	}
	return b.db.Snapshot(ctx, func(w storage.Write) error {
		if w.Collection == markerCollection {
			return errors.New("the store is only partly restored; run the restore again")
		}
		if err := writeJSON(b.frames, kindRecord, headOf(w)); err != nil {
			return err
		}
		return b.frames.frame(kindData, w.Value)
	})
}

func (b *writer) blobs(ctx context.Context) error {
	return b.db.Blobs().Each(ctx, func(blob storage.Blob) error {
		if b.copied[blob.Hash] {
			return nil
		}
		if err := b.frames.frame(kindBlob, []byte(blob.Hash)); err != nil {
			return err
		}
		err := b.content(ctx, blob)
		switch {
		case err == nil:
			b.copied[blob.Hash] = true
			return b.frames.frame(kindBlobEnd, nil)
		case errors.Is(err, storage.ErrNotFound) || b.gone(ctx, blob):
			return b.frames.frame(kindBlobGone, nil)
		default:
			return fmt.Errorf("media file %s: %w", blob.Hash, err)
		}
	})
}

func (b *writer) content(ctx context.Context, blob storage.Blob) error {
	r, err := b.db.Blobs().Open(ctx, blob.Hash, 0, blob.Size)
	if err != nil {
		return err
	}
	defer r.Close()
	sum := sha256.New()
	for left := blob.Size; left > 0; left -= chunkSize {
		chunk := b.chunk[:min(left, chunkSize)]
		if _, err := io.ReadFull(r, chunk); err != nil {
			return err
		}
		sum.Write(chunk)
		if err := errors.Join(ctx.Err(), b.frames.frame(kindData, chunk)); err != nil {
			return err
		}
	}
	if hex.EncodeToString(sum.Sum(nil)) != blob.Hash {
		return errors.New("its content has changed in the store; put it back from an earlier backup, or delete it")
	}
	return nil
}

func (b *writer) gone(ctx context.Context, blob storage.Blob) bool {
	r, err := b.db.Blobs().Open(ctx, blob.Hash, 0, 1)
	if err == nil {
		r.Close()
	}
	return errors.Is(err, storage.ErrNotFound)
}
