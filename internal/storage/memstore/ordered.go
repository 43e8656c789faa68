package memstore

import (
	"slices"
	"strings"

	"github.com/postern/postern/internal/storage"
)

type entry struct{ position, id string }

// ordered is a set of entries, sorted by position.
type ordered []entry

func (o ordered) search(position string) (int, bool) {
	return slices.BinarySearchFunc(o, position, func(e entry, p string) int { return strings.Compare(e.position, p) })
}

func (o ordered) with(e entry) ordered {
	if i, found := o.search(e.position); !found {
		return slices.Insert(o, i, e)
	}
	return o
}

func (o ordered) without(e entry) ordered {
	if i, found := o.search(e.position); found {
		return slices.Delete(o, i, i+1)
	}
	return o
}

// selectRange returns what q selects, in ascending order even if q is reversed.
func (o ordered) selectRange(q storage.Query) ordered {
	if q.To != "" {
		end, _ := o.search(string(q.To))
		o = o[:end]
	}
	start, _ := o.search(string(q.From))
	o = o[start:]
	switch {
	case q.Limit <= 0 || q.Limit >= len(o):
		return o
	case q.Reverse:
		return o[len(o)-q.Limit:]
	default:
		return o[:q.Limit]
	}
}
