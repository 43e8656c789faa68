package backup

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/postern/postern/internal/storage"
)

// Check reads a backup to its end, and says what it holds or why it would not
// restore. It needs no key.
func Check(ctx context.Context, r io.Reader) (Summary, error) {
	return read(ctx, r, func(storage.Write) error { return nil }, discard)
}

func discard(content io.Reader) error {
	_, err := io.Copy(io.Discard, content)
	return err
}

// read hands over each record and blob. They can be trusted only once it has
// returned nil, since the checksum comes last.
func read(ctx context.Context, in io.Reader, onRecord func(storage.Write) error, onBlob func(io.Reader) error) (Summary, error) {
	frames, err := newFrameReader(in)
	if err != nil {
		return Summary{}, err
	}
	r := reader{frames: frames, onRecord: onRecord, onBlob: onBlob}
	for ctx.Err() == nil {
		k, payload, err := frames.next()
		switch {
		case err != nil:
		case k == kindSnapshot:
			err = r.snapshot(payload)
		case k == kindRecord:
			err = r.record(payload)
		case k == kindBlob:
			err = r.blob(ctx)
		case k == kindEnd && !r.summary.Time.IsZero():
			return r.summary, nil
		default:
			err = frames.malformed()
		}
		if err != nil {
			return Summary{}, err
		}
	}
	return Summary{}, ctx.Err()
}

type reader struct {
	frames   *frameReader
	onRecord func(storage.Write) error
	onBlob   func(io.Reader) error
	summary  Summary
}

func (r *reader) snapshot(payload []byte) error {
	var head snapshotHead
	if json.Unmarshal(payload, &head) != nil {
		return r.frames.malformed()
	}
	if head.StoreFormat > storage.FormatVersion {
		return fmt.Errorf("%w: its records have format %d, and this version reads up to %d; upgrade Postern",
			ErrNewerFormat, head.StoreFormat, storage.FormatVersion)
	}
	r.summary.Time = head.Time
	return nil
}

func (r *reader) record(payload []byte) error {
	var head recordHead
	if json.Unmarshal(payload, &head) != nil {
		return r.frames.malformed()
	}
	k, value, err := r.frames.next()
	if err != nil {
		return err
	}
	w := head.creation(bytes.Clone(value))
	if k != kindData || storage.CheckBatch([]storage.Write{w}) != nil {
		return r.frames.malformed()
	}
	r.summary.Records++
	return r.onRecord(w)
}

func (r *reader) blob(ctx context.Context) error {
	content := blobReader{ctx: ctx, frames: r.frames}
	err := r.onBlob(&content)
	switch {
	case errors.Is(content.err, errBlobGone):
		return nil
	case err != nil:
		return err
	}
	r.summary.Blobs++
	r.summary.BlobBytes += content.size
	return nil
}

// errBlobGone fails the store's Put, so that it keeps no part of the blob.
var errBlobGone = errors.New("the media file was deleted during the backup")

// blobReader joins a blob's frames.
type blobReader struct {
	ctx    context.Context
	frames *frameReader
	unread []byte
	size   int64
	err    error
}

func (b *blobReader) Read(p []byte) (int, error) {
	for len(b.unread) == 0 {
		if b.err != nil {
			return 0, b.err
		}
		b.unread, b.err = b.nextChunk()
	}
	n := copy(p, b.unread)
	b.unread = b.unread[n:]
	b.size += int64(n)
	return n, nil
}

func (b *blobReader) nextChunk() ([]byte, error) {
	k, payload, err := b.frames.next()
	switch {
	case err != nil:
		return nil, err
	case k == kindData:
		return payload, b.ctx.Err()
	case k == kindBlobEnd:
		return nil, io.EOF
	case k == kindBlobGone:
		return nil, errBlobGone
	default:
		return nil, b.frames.malformed()
	}
}
