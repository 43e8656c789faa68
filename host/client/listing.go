package client

import (
	"context"
	"fmt"
	"iter"
	"net/http"
	"net/url"
	"reflect"
	"time"

	"github.com/postern/postern/host/api"
)

// A Listing is a collection on the host. Nothing is fetched until it is read.
type Listing[T any] struct {
	client *Client
	route  route
	filter any // a struct with query tags
}

// Page fetches the one page that the filter's Limit and Cursor select.
func (l Listing[T]) Page(ctx context.Context) (api.List[T], error) {
	return l.fetch(ctx, "")
}

// All yields every item from the filter's Cursor on, fetching Limit at a time.
// An error is the last thing that it yields.
func (l Listing[T]) All(ctx context.Context) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for cursor := ""; ; {
			page, err := l.fetch(ctx, cursor)
			if err != nil {
				var zero T
				yield(zero, err)
				return
			}
			for _, item := range page.Items {
				if !yield(item, nil) {
					return
				}
			}
			if cursor = page.Next; cursor == "" {
				return
			}
		}
	}
}

func (l Listing[T]) fetch(ctx context.Context, cursor string) (api.List[T], error) {
	r := newRequest(http.MethodGet, l.route)
	r.query = encodeFilter(l.filter)
	if cursor != "" {
		r.query.Set("cursor", cursor)
	}
	return receive[api.List[T]](ctx, l.client, r)
}

// encodeFilter reads the tags by which the host decodes a filter, so that the
// two cannot drift apart.
func encodeFilter(filter any) url.Values {
	query := url.Values{}
	v := reflect.ValueOf(filter)
	for _, field := range reflect.VisibleFields(v.Type()) {
		name, value := field.Tag.Get("query"), v.FieldByIndex(field.Index)
		if name == "" || value.IsZero() {
			continue
		}
		if t, ok := reflect.TypeAssert[time.Time](value); ok {
			query.Set(name, t.UTC().Format(time.RFC3339Nano))
		} else {
			query.Set(name, fmt.Sprint(value))
		}
	}
	return query
}
