// Package media keeps uploaded files. A file is known by its content, never by
// its name, is stored once however often it is uploaded, and is never changed.
package media

import (
	"bufio"
	"context"
	"errors"
	"io"
	"net/http"
	"slices"
	"strings"

	"github.com/gabriel-vasile/mimetype"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/audit"
	"github.com/postern/postern/host/internal/disk"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/paging"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/internal/storage"
)

// File is a stored upload. Its id is random, so that it tells one tenant nothing
// about what another has stored.
type File struct {
	storage.Meta
	api.Media
	Tenant string `json:"tenant"`
	Hash   string `json:"hash"`
}

const hashIndex = "hash"

// Records holds the uploads.
var Records = storage.Collection[File, *File]{
	Name:    "media",
	ID:      func(f *File) string { return ids.In(f.Tenant, f.ID) },
	Entries: func(f *File) []storage.Entry { return []storage.Entry{{Index: hashIndex, Key: storage.KeyOf(f.Hash)}} },
}

// WithHash selects every tenant's uploads of one content.
func WithHash(hash string) storage.Query { return storage.Prefix(hashIndex, storage.KeyOf(hash)) }

// Service manages uploads.
type Service struct {
	DB    storage.DB
	Floor *disk.Floor
	// MaxSize is the largest upload, in bytes.
	MaxSize int64
	// Users each report whether something of theirs still needs a file.
	Users []func(ctx context.Context, tenant, id string) (bool, error)
}

// Office files say what they are further in than the library looks by default.
const sniffLength = 128 << 10

func init() { mimetype.SetLimit(sniffLength) }

// Upload stores a file. Its size, if known, lets a large one be refused unread;
// otherwise it is -1.
func (s *Service) Upload(ctx context.Context, who access.Caller, content io.Reader, size int64) (api.Media, error) {
	if err := who.May(access.UploadMedia); err != nil {
		return api.Media{}, err
	}
	guarded := &guard{Reader: content, service: s}
	if err := guarded.allow(max(size, 0), max(size, 0)); err != nil {
		return api.Media{}, err
	}
	buffered := bufio.NewReaderSize(guarded, sniffLength)
	head, err := buffered.Peek(sniffLength)
	if err != nil && !errors.Is(err, io.EOF) {
		return api.Media{}, err
	}
	if len(head) == 0 {
		return api.Media{}, problem.Invalid("media", "the file is empty; send its bytes as the request's body")
	}
	mimeType, _, _ := strings.Cut(mimetype.Detect(head).String(), ";")
	blob, err := s.DB.Blobs().Put(ctx, buffered)
	if err != nil {
		return api.Media{}, err
	}
	f := &File{Tenant: who.Tenant, Hash: blob.Hash, Media: api.Media{
		ID: ids.Random("med"), Type: mimeType, Size: blob.Size, CreatedAt: s.DB.Now().UTC(),
	}}
	tx := s.DB.Begin()
	Records.Put(tx, f)
	audit.Record(tx, who, access.UploadMedia, f.ID, f.Type)
	return f.Media, tx.Commit(ctx)
}

// guard ends an upload that passes the size limit or fills the disk.
type guard struct {
	io.Reader
	service *Service
	read    int64
}

func (g *guard) Read(p []byte) (int, error) {
	n, err := g.Reader.Read(p)
	g.read += int64(n)
	if refusal := g.allow(g.read, 0); refusal != nil {
		return 0, refusal
	}
	if err != nil && !errors.Is(err, io.EOF) {
		err = problem.New(http.StatusBadRequest, "the upload was cut off after %d bytes: %v", g.read, err)
	}
	return n, err
}

func (g *guard) allow(size, toCome int64) error {
	if size > g.service.MaxSize {
		return problem.New(http.StatusRequestEntityTooLarge, "the file is over the limit of %d bytes (limits.media_size)", g.service.MaxSize)
	}
	return g.service.Floor.Check(toCome)
}

// Load reads a tenant's upload.
func (s *Service) Load(ctx context.Context, tenant, id string) (*File, error) {
	f, err := Records.Get(ctx, s.DB, ids.In(tenant, id))
	return f, problem.Missing(err, "media", id)
}

// Get shows an upload.
func (s *Service) Get(ctx context.Context, who access.Caller, id string) (api.Media, error) {
	f, err := s.Load(ctx, who.Tenant, id)
	if err != nil {
		return api.Media{}, err
	}
	return f.Media, nil
}

// List shows the caller's uploads.
func (s *Service) List(ctx context.Context, who access.Caller, page api.Page) (api.List[api.Media], error) {
	return paging.List(ctx, s.DB, Records, ids.Of(who.Tenant), page, nil, func(f *File) api.Media { return f.Media })
}

// Content reads a file by range.
func (s *Service) Content(f *File) connector.Content { return content{s.DB.Blobs(), f.Hash} }

type content struct {
	blobs storage.Blobs
	hash  string
}

func (c content) Open(ctx context.Context, offset, length int64) (io.ReadCloser, error) {
	return c.blobs.Open(ctx, c.hash, offset, length)
}

// Pin makes a batch that starts using files conflict with one that removes them.
func (s *Service) Pin(ctx context.Context, tx *storage.Tx, tenant string, files ...string) error {
	for _, id := range slices.Compact(slices.Sorted(slices.Values(files))) {
		f, err := s.Load(ctx, tenant, id)
		if err != nil {
			return err
		}
		Records.Put(tx, f)
	}
	return nil
}

// InUse reports whether anything still needs a file.
func (s *Service) InUse(ctx context.Context, f *File) (bool, error) {
	for _, uses := range s.Users {
		if used, err := uses(ctx, f.Tenant, f.ID); used || err != nil {
			return used, err
		}
	}
	return false, nil
}

// Remove forgets an upload that nothing uses. Retention removes its content.
func (s *Service) Remove(ctx context.Context, who access.Caller, id string) error {
	if err := who.May(access.RemoveMedia); err != nil {
		return err
	}
	return s.DB.Update(ctx, func(tx *storage.Tx) error {
		f, err := s.Load(ctx, who.Tenant, id)
		if err != nil {
			return err
		}
		used, err := s.InUse(ctx, f)
		if used {
			return problem.Conflict("a post or a schedule uses this file")
		}
		Records.Delete(tx, f)
		audit.Record(tx, who, access.RemoveMedia, f.ID, "")
		return err
	})
}
