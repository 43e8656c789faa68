// Package names lets a resource be called by a name that is unique in its kind
// and its tenant.
package names

import (
	"context"
	"errors"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/internal/storage"
)

// Kind is a kind of resource, as messages call it: "app" or "schedule".
type Kind string

// Claim is a stored name.
type Claim struct {
	storage.Meta
	Key    string `json:"key"`
	Target string `json:"target"`
}

// Records holds the names.
var Records = storage.Collection[Claim, *Claim]{
	Name: "names",
	ID:   func(c *Claim) string { return c.Key },
}

func (k Kind) key(tenant, name string) string { return ids.In(tenant, string(k)+"/"+name) }

// Take gives a name to the resource with the given id, unless it is taken.
func (k Kind) Take(ctx context.Context, db storage.DB, tx *storage.Tx, tenant, name, id string) error {
	if err := Check(name); err != nil {
		return err
	}
	taken, err := Records.Find(ctx, db, k.key(tenant, name))
	if err != nil {
		return err
	}
	if taken != nil {
		return problem.Conflict("the %s name %q is taken; choose another", k, name)
	}
	Records.Put(tx, &Claim{Key: k.key(tenant, name), Target: id})
	return nil
}

// Rename moves a resource from one name to another, which may be the same.
func (k Kind) Rename(ctx context.Context, db storage.DB, tx *storage.Tx, tenant, from, to, id string) error {
	if from == to {
		return nil
	}
	k.Free(tx, tenant, from)
	return k.Take(ctx, db, tx, tenant, to, id)
}

// Free gives a name up.
func (k Kind) Free(tx *storage.Tx, tenant, name string) { Records.Remove(tx, k.key(tenant, name)) }

// Getter is a typed collection whose records are named by [ids.In].
type Getter[R any] interface {
	Get(ctx context.Context, db storage.DB, id string) (R, error)
}

// Get reads the record that ref names, by id or else by name.
func Get[R any](ctx context.Context, db storage.DB, k Kind, from Getter[R], tenant, ref string) (R, error) {
	record, err := from.Get(ctx, db, ids.In(tenant, ref))
	if errors.Is(err, storage.ErrNotFound) {
		var claim *Claim
		if claim, err = Records.Get(ctx, db, k.key(tenant, ref)); err == nil {
			record, err = from.Get(ctx, db, ids.In(tenant, claim.Target))
		}
	}
	return record, problem.Missing(err, string(k), ref)
}

// Check refuses a name that could not stand in a URL's path or on a command line.
func Check(name string) error {
	const longest = 64
	unfit := func(r rune) bool { return r == '/' || !unicode.IsPrint(r) }
	switch n := utf8.RuneCountInString(name); {
	case strings.Trim(name, ". ") == "":
		return problem.Invalid("name", "give a name, such as \"marketing\"")
	case n > longest:
		return problem.Invalid("name", "name is %d characters; the most is %d", n, longest)
	case strings.ContainsFunc(name, unfit), name != strings.TrimSpace(name):
		return problem.Invalid("name", "a name cannot hold a slash or a control character, or begin or end with a space")
	}
	return nil
}
