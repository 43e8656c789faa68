package posts

import (
	"context"
	"encoding/json"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/internal/storage"
)

// Receipt ties a caller's key to the post that it made. It is written with the
// post and only if absent, so that of racing requests exactly one wins.
type Receipt struct {
	storage.Meta
	Key  string `json:"key"`
	Post string `json:"post"`
	// Request is the hash of what was sent.
	Request string    `json:"request,omitempty"`
	At      time.Time `json:"at"`

	tenant string
}

const receivedIndex = "at"

// ReceiptRecords holds the idempotency keys.
var ReceiptRecords = storage.Collection[Receipt, *Receipt]{
	Name: "receipts",
	ID:   func(r *Receipt) string { return r.Key },
	Entries: func(r *Receipt) []storage.Entry {
		return []storage.Entry{{Index: receivedIndex, Key: storage.Key("").At(r.At)}}
	},
}

// ReceivedBefore selects every tenant's idempotency keys from before a time.
func ReceivedBefore(t time.Time) storage.Query {
	return storage.Query{Index: receivedIndex, To: storage.Key("").At(t)}
}

// newReceipt returns nil for a request with no key.
func newReceipt(tenant, key string, in api.PostInput) (*Receipt, error) {
	const longest = 255
	if key == "" {
		return nil, nil
	}
	if len(key) > longest {
		return nil, problem.Invalid("Idempotency-Key", "the key is %d bytes; the most is %d", len(key), longest)
	}
	request, err := json.Marshal(in)
	if err != nil {
		return nil, problem.Invalid("options", "options is a JSON object")
	}
	return &Receipt{tenant: tenant, Key: receiptKey(tenant, key), Request: ids.Derived("body", string(request))}, nil
}

func (r *Receipt) keep(tx *storage.Tx, p *Post) {
	if r != nil {
		ReceiptRecords.Put(tx, &Receipt{Key: r.Key, Request: r.Request, Post: p.ID, At: p.CreatedAt})
	}
}

// Submitted shows the post that a key has made, whatever was sent with it.
func (s *Service) Submitted(ctx context.Context, who access.Caller, key string) (api.Post, error) {
	r, err := ReceiptRecords.Get(ctx, s.DB, receiptKey(who.Tenant, key))
	if err != nil {
		return api.Post{}, problem.Missing(err, "post with the key", key)
	}
	return s.Get(ctx, who, r.Post)
}

func receiptKey(tenant, key string) string { return ids.In(tenant, ids.Derived("key", key)) }

// receivedBefore returns the post that a key has made already, if any.
func (s *Service) receivedBefore(ctx context.Context, r *Receipt) (*Post, error) {
	if r == nil {
		return nil, nil
	}
	earlier, err := ReceiptRecords.Find(ctx, s.DB, r.Key)
	if err != nil || earlier == nil {
		return nil, err
	}
	if earlier.Request != r.Request {
		return nil, problem.Invalid("Idempotency-Key", "this key was used for a different post, %s; use a new key for a new post", earlier.Post)
	}
	p, err := Records.Find(ctx, s.DB, ids.In(r.tenant, earlier.Post))
	if err == nil && p == nil {
		err = problem.Conflict("this key made the post %s, which has finished and is past retention.posts", earlier.Post)
	}
	return p, err
}
