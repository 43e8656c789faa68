package posts_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/postern/postern/host/api"
	. "github.com/postern/postern/host/internal/coretest"
	"github.com/postern/postern/internal/storage"
)

// calendar has rows that are all due in an hour.
func calendar(c api.Connection, rows int) (batch api.ImportBatch) {
	for i := range rows {
		batch.Items = append(batch.Items, api.ImportItem{Key: fmt.Sprint("row ", i), Post: timed(c, fmt.Sprint(i), time.Hour)})
	}
	return batch
}

func wantImport(h *Host, batch api.ImportBatch, dryRun bool, want ...api.ImportOutcome) []api.ImportResult {
	h.T.Helper()
	results := Must(h.Posts.Import(h.T.Context(), Admin, batch, dryRun))(h.T).Items
	if !slices.EqualFunc(results, want, func(r api.ImportResult, o api.ImportOutcome) bool { return r.Outcome == o }) {
		h.T.Errorf("the import gave %+v; want %v", results, want)
	}
	return results
}

func TestAnImportStoresAllOrNothing(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		batch := calendar(h.Connect(Admin, "member"), 3)
		wantImport(h, batch, true, "valid", "valid", "valid")
		batch.Items[0].Post.Text, batch.Items[2].Post.At = "", "soon"
		results := wantImport(h, batch, false, "refused", "valid", "refused")
		if results[0].Errors[0].Field != "text" || results[2].Errors[0].Field != "at" || count(h) != 0 {
			t.Errorf("%d posts were stored, with the results %+v", count(h), results)
		}
	})
}

func TestImportingAgainAddsOnlyWhatIsNew(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		c := h.Connect(Admin, "member")
		batch := calendar(c, 2)
		batch.Items = append(batch.Items, batch.Items[0])
		first := wantImport(h, batch, false, "created", "created", "exists")
		h.Pass(10 * day)
		batch.Items = append(batch.Items, api.ImportItem{Key: "new", Post: Text(c, "New")})
		again := wantImport(h, batch, false, "exists", "exists", "exists", "created")
		if first[2].PostID != first[0].PostID || again[1].PostID != first[1].PostID {
			t.Errorf("the rows became %+v, and then %+v", first, again)
		}
		h.Pass(0)
		h.WantTimeline("1 01:00:00 0", "1 01:00:00 1", "11 00:00:00 New")
	}, func(h *Host) { h.Settings.Retention.Posts = day })
}

func TestRacingImportsStoreEachRowOnceAndInOrder(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		batch, logo := calendar(h.Connect(Admin, "member"), 150), h.Attach("logo")
		for i := range batch.Items {
			batch.Items[i].Post.Media = logo
		}
		h.Platform.Intercept("Validate", func(_ context.Context, _ int, apply func() error) error {
			time.Sleep(time.Second)
			return apply()
		})
		var racers sync.WaitGroup
		var created atomic.Int64
		for range 3 {
			racers.Go(func() {
				list, err := h.Posts.Import(t.Context(), Admin, batch, false)
				for _, row := range list.Items {
					if row.Outcome == api.ImportCreated {
						created.Add(1)
					}
					if err != nil || row.PostID == "" {
						t.Errorf("%+v: %v", row, err)
					}
				}
			})
		}
		racers.Wait()
		h.Pass(2 * time.Hour)
		var want []string
		for _, item := range batch.Items {
			want = append(want, "1 01:00:00 "+item.Post.Text)
		}
		if h.WantTimeline(want...); created.Load() != 150 {
			t.Errorf("%d rows were reported as created", created.Load())
		}
	})
}

func TestAnImportMayBeLargerThanOneCommit(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		batch := calendar(h.Connect(Admin, "member"), 30)
		for i := range batch.Items {
			batch.Items[i].Post.Text = strings.Repeat("x", storage.MaxBatchBytes/25)
		}
		wantImport(h, batch, false, slices.Repeat([]api.ImportOutcome{api.ImportCreated}, 30)...)
	})
}
