// Package paging turns a range of records into a page of the API's lists.
package paging

import (
	"context"
	"slices"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/internal/storage"
)

// Source is a typed collection of records.
type Source[R any] interface {
	Page(ctx context.Context, db storage.DB, q storage.Query, cursor string, keep func(R) bool) ([]R, string, error)
}

// Size is the number of items that a page asks for.
func Size(page api.Page) int {
	if page.Limit <= 0 {
		return 100
	}
	return min(page.Limit, 1000)
}

// List reads one page of the records in q that pass keep, which may be nil, and
// shows each through view.
func List[R, V any](ctx context.Context, db storage.DB, from Source[R], q storage.Query, page api.Page, keep func(R) bool, view func(R) V) (api.List[V], error) {
	q.Limit = Size(page)
	records, next, err := from.Page(ctx, db, q, page.Cursor, keep)
	list := api.List[V]{Items: make([]V, len(records)), Next: next}
	for i, r := range records {
		list.Items[i] = view(r)
	}
	return list, err
}

// Slice pages through a short list that is already in memory. Its cursor is the
// id of the last item of the page before.
func Slice[V any](all []V, page api.Page, id func(V) string) (api.List[V], error) {
	if page.Cursor != "" {
		i := slices.IndexFunc(all, func(v V) bool { return id(v) == page.Cursor })
		if i < 0 {
			return api.List[V]{}, storage.ErrBadCursor
		}
		all = all[i+1:]
	}
	if n := Size(page); len(all) > n {
		return api.List[V]{Items: all[:n], Next: id(all[n-1])}, nil
	}
	return api.List[V]{Items: NotNil(all)}, nil
}

// NotNil makes a list that JSON shows as [] where it is empty.
func NotNil[V any](list []V) []V {
	if list == nil {
		return []V{}
	}
	return list
}
