package posts

import (
	"context"
	"encoding/json"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/internal/storage"
)

// Remote gives a post on a platform to one post here. Its owner never changes,
// and it outlives that post, so that a deleted post is never taken for a new one.
type Remote struct {
	storage.Meta
	Key    string `json:"key"`
	Tenant string `json:"tenant"`
	Post   string `json:"post"`
	// Orphaned is when retention removed the post.
	Orphaned time.Time `json:"orphaned,omitzero"`
}

const orphanedIndex = "orphaned"

// RemoteRecords holds the owners of remote ids, for all tenants together: two
// tenants can post to one account.
var RemoteRecords = storage.Collection[Remote, *Remote]{
	Name: "remotes",
	ID:   func(r *Remote) string { return r.Key },
	Entries: func(r *Remote) []storage.Entry {
		if r.Orphaned.IsZero() {
			return nil
		}
		return []storage.Entry{{Index: orphanedIndex, Key: storage.Key("").At(r.Orphaned)}}
	},
}

// OrphanedBefore selects the remote ids whose posts were removed before a time.
func OrphanedBefore(t time.Time) storage.Query {
	return storage.Query{Index: orphanedIndex, To: storage.Key("").At(t)}
}

// Remove takes a finished post out of the store, and leaves its remote id.
func Remove(ctx context.Context, db storage.DB, tx *storage.Tx, p *Post) {
	Records.Delete(tx, p)
	if p.RemoteID == "" {
		return
	}
	owner, err := RemoteRecords.Find(ctx, db, remoteKey(p.Platform, p.RemoteID))
	if tx.Fail(err); owner != nil && owner.Post == p.ID {
		owner.Orphaned = db.Now().UTC()
		RemoteRecords.Put(tx, owner)
	}
}

func remoteKey(platform, remoteID string) string { return platform + "/" + ids.Fit(remoteID) }

// Owner returns the post that a remote id belongs to, or nil.
func (s *Service) Owner(ctx context.Context, platform, remoteID string) (*Remote, error) {
	return RemoteRecords.Find(ctx, s.DB, remoteKey(platform, remoteID))
}

// Claim gives a remote id to a post, and reports false if another post has it.
func (s *Service) Claim(ctx context.Context, tx *storage.Tx, p *Post, remoteID string) (bool, error) {
	owner, err := s.Owner(ctx, p.Platform, remoteID)
	if err != nil || owner != nil {
		return err == nil && owner.Post == p.ID, err
	}
	RemoteRecords.Put(tx, &Remote{Key: remoteKey(p.Platform, remoteID), Tenant: p.Tenant, Post: p.ID})
	return true, nil
}

// Comment is the payload of a first comment.
type Comment struct {
	Text string `json:"text"`
}

// MarkPublished records that a post is on its platform, and starts what follows
// from that. The caller saves the post.
func (s *Service) MarkPublished(ctx context.Context, tx *storage.Tx, p *Post, remote connector.RemotePost) {
	s.Unplan(tx, p)
	p.State, p.RemoteID, p.URL, p.PublishedAt = api.Published, remote.ID, remote.URL, s.DB.Now().UTC()
	s.Announce(ctx, tx, p, "post.published")
	if p.FirstComment != "" {
		task := p.task(jobs.Comment)
		payload, err := json.Marshal(Comment{Text: p.FirstComment})
		tx.Fail(err)
		task.Payload = payload
		s.follow(tx, p, task)
	}
	if s.OnPublished != nil {
		tx.Fail(s.OnPublished(ctx, tx, p))
	}
}
