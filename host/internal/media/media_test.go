package media_test

import (
	"context"
	"io"
	"strings"
	"sync"
	"testing"
	"testing/iotest"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	. "github.com/postern/postern/host/internal/coretest"
	"github.com/postern/postern/host/internal/disk"
	"github.com/postern/postern/host/internal/media"
	"github.com/postern/postern/internal/storage"
)

const png = "\x89PNG\r\n\x1a\n and so on"

func blobs(h *Host) (n int) {
	h.T.Helper()
	err := h.Store.Blobs().Each(h.T.Context(), func(storage.Blob) error { n++; return nil })
	return Must(n, err)(h.T)
}

func TestAFileIsKnownByItsContentAndStoredOnce(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		ctx, content := t.Context(), png+strings.Repeat("x", 300_000)+"the end"
		other := access.Admin(Must(h.Tenants.Create(ctx, Admin, api.TenantInput{Name: "other"}))(t).ID)
		ours := Must(h.Media.Upload(ctx, Admin, strings.NewReader(content), -1))(t)
		theirs := Must(h.Media.Upload(ctx, other, strings.NewReader(content), -1))(t)
		if ours.Type != "image/png" || ours.Size != int64(len(content)) || ours.ID == theirs.ID || blobs(h) != 1 {
			t.Errorf("%+v and %+v are in %d blobs", ours, theirs, blobs(h))
		}
		Refusal(h.Media.Get(ctx, other, ours.ID))(t, 404, "no media")
		Refusal(0, h.Media.Remove(ctx, other, ours.ID))(t, 404, "no media")
		if err := h.Media.Remove(ctx, other, theirs.ID); err != nil {
			t.Fatal(err)
		}
		h.Pass(3 * time.Hour)
		tail := Must(h.Media.Content(Must(h.Media.Load(ctx, Admin.Tenant, ours.ID))(t)).Open(ctx, ours.Size-7, 100))(t)
		defer tail.Close()
		if got := Must(io.ReadAll(tail))(t); string(got) != "the end" {
			t.Errorf("the file ends in %q", got)
		}
	})
}

func TestABadUploadIsRefusedAndLeavesNothing(t *testing.T) {
	const limit = 200_000
	Run(t, func(t *testing.T, h *Host) {
		ctx, broken := t.Context(), iotest.ErrReader(io.ErrUnexpectedEOF)
		file := func(size int) io.Reader { return strings.NewReader(strings.Repeat("x", size)) }
		Refusal(h.Media.Upload(ctx, Admin, broken, limit+1))(t, 413, "limits.media_size")
		Refusal(h.Media.Upload(ctx, Admin, file(limit+1), -1))(t, 413, "limits.media_size")
		Refusal(h.Media.Upload(ctx, Admin, file(0), 0))(t, 422, "is empty")
		Refusal(h.Media.Upload(ctx, Admin, io.MultiReader(file(10), broken), limit))(t, 400, "after 10 bytes")
		Refusal(h.Media.Upload(ctx, Admin, io.MultiReader(file(150_000), broken), limit))(t, 400, "after 150000 bytes")
		Refusal(h.Media.Upload(ctx, Colleague("vi", api.Viewer), file(1), 1))(t, 403, "editor")
		full := media.Service{DB: h.DB, MaxSize: limit, Floor: &disk.Floor{Dir: t.TempDir(), Bytes: 1 << 62}}
		Refusal(full.Upload(ctx, Admin, file(1), 1))(t, 503, "min_free_disk")
		if files := Must(h.Media.List(ctx, Admin, api.Page{}))(t).Items; len(files) != 0 || blobs(h) != 0 {
			t.Errorf("%v and %d blobs are left", files, blobs(h))
		}
		Must(h.Media.Upload(ctx, Admin, file(limit), limit))(t)
	}, func(h *Host) { h.Settings.Limits.MediaSize = limit })
}

func TestAFileCannotBeRemovedFromUnderAPostThatIsBeingAccepted(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		ctx, in := t.Context(), Text(h.Connect(Admin, "member"), "Chart")
		in.Media, in.Draft = h.Attach(png), true
		// The post arrives just after the file was found to be unused.
		var once sync.Once
		h.Media.Users = append(h.Media.Users, func(context.Context, string, string) (bool, error) {
			once.Do(func() { h.Submit(in) })
			return false, nil
		})
		Refusal(0, h.Media.Remove(ctx, Admin, in.Media[0].ID))(t, 409, "uses this file")
	})
}
