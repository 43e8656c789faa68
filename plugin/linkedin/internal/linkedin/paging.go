package linkedin

import (
	"context"
	"net/url"
	"slices"
	"strconv"

	"github.com/postern/postern/plugin/linkedin/internal/restli"
)

const (
	pageSize = 100 // the most that LinkedIn gives
	// maxPages ends a walk through results that never say they are over.
	maxPages = 100
)

// collection is a finder's answer.
type collection[T any] struct {
	Elements []T `json:"elements"`
	Paging   struct {
		Count int `json:"count"`
		Total int `json:"total"`
		Links []struct {
			Rel  string `json:"rel"`
			Href string `json:"href"`
		} `json:"links"`
	} `json:"paging"`
}

// fetchPage gives one page of a finder, and where the next starts: zero if none.
func fetchPage[T any](ctx context.Context, c *client, root base, r restli.Request, start, count int) (elements []T, next int, err error) {
	r.Query = append(slices.Clip(r.Query), restli.Pair("start", strconv.Itoa(start)), restli.Pair("count", strconv.Itoa(count)))
	page, err := fetch[collection[T]](ctx, c, root, r)
	if err != nil {
		return nil, 0, err
	}
	if next = page.next(start, count); next <= start {
		next = 0
	}
	return page.Elements, next, nil
}

// next trusts the links first, because a short page need not be the last. It
// takes only the offset from a link, which so cannot lead the token elsewhere.
func (c collection[T]) next(start, count int) int {
	end := start + len(c.Elements)
	for _, link := range c.Paging.Links {
		if link.Rel != "next" {
			continue
		}
		if u, err := url.Parse(link.Href); err == nil {
			if next, err := strconv.Atoi(u.Query().Get("start")); err == nil {
				return next
			}
		}
		return end
	}
	if c.Paging.Count > 0 {
		count = min(count, c.Paging.Count)
	}
	if end < c.Paging.Total || c.Paging.Links == nil && c.Paging.Total == 0 && len(c.Elements) >= count {
		return end
	}
	return 0
}
