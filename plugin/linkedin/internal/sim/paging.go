package sim

import (
	"cmp"
	"encoding/json"
	"fmt"
	"iter"
	"net/http"
	"slices"
	"strconv"
	"strings"
)

// paged answers with one page of items. A positive short cuts the page below
// the count asked for, so that only the links tell whether more follow.
func paged[T any](c *call, items iter.Seq[T], short int, render func(T) object) *reply {
	start, startErr := strconv.Atoi(cmp.Or(c.param("start"), "0"))
	count, countErr := strconv.Atoi(cmp.Or(c.param("count"), "10"))
	if startErr != nil || countErr != nil || start < 0 || count < 1 || count > 100 {
		return illegal("start must be 0 or more, and count from 1 to 100")
	}
	size := count
	if short > 0 {
		size = min(size, short)
	}
	elements, links, skipped := []object{}, []object{}, 0
	for item := range items {
		if skipped < start {
			skipped++
			continue
		}
		if len(elements) == size {
			links = append(links, object{"rel": "next", "type": jsonType, "href": c.hrefAt(start+size, count)})
			break
		}
		elements = append(elements, render(item))
	}
	return ok(object{"paging": object{"start": start, "count": count, "links": links}, "elements": elements})
}

func (c *call) hrefAt(start, count int) string {
	pairs := slices.DeleteFunc(strings.Split(c.query, "&"), func(pair string) bool {
		return pair == "" || strings.HasPrefix(pair, "start=") || strings.HasPrefix(pair, "count=")
	})
	return c.path + "?" + strings.Join(append(pairs, fmt.Sprintf("start=%d&count=%d", start, count)), "&")
}

func collection(elements []object) *reply {
	return ok(object{"paging": object{"start": 0, "count": 10, "links": []object{}}, "elements": elements})
}

// batchOf makes a batch get out of a get. One key's failure spoils no other.
func batchOf(get func(*Sim, *call) *reply) func(*Sim, *call) *reply {
	return func(s *Sim, c *call) *reply {
		results, statuses, failures := object{}, object{}, object{}
		for _, id := range c.params["ids"].list {
			c.keys = []value{id}
			if r := get(s, c); r.status == http.StatusOK {
				results[id.text] = json.RawMessage(r.body)
			} else {
				statuses[id.text], failures[id.text] = r.status, json.RawMessage(r.body)
			}
		}
		return ok(object{"results": results, "statuses": statuses, "errors": failures})
	}
}
