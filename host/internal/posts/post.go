// Package posts keeps posts, and the rules for what people may do with them. It
// never calls a platform's network: it stores the job, and the pipeline does.
package posts

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/connections"
	"github.com/postern/postern/host/internal/disk"
	"github.com/postern/postern/host/internal/events"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/media"
	"github.com/postern/postern/host/internal/paging"
	"github.com/postern/postern/host/internal/platforms"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/vault"
)

// Post is a stored post. Whatever starts a send writes the post in the same
// batch, so a change that is conditional on its version cannot cross a send.
type Post struct {
	storage.Meta
	api.Post
	Tenant   string `json:"tenant"`
	Platform string `json:"platform"`
	App      string `json:"app"`
	// Timed means that someone chose At. Otherwise the post goes when it can.
	Timed bool `json:"timed,omitempty"`
	// Writers are the keys that wrote or changed it, which may not approve it.
	Writers []string `json:"writers"`
	// Job is the one that will publish it, look for it, or remind of it.
	Job string `json:"job,omitempty"`
	// Commenting means that its first comment is on its way.
	Commenting bool `json:"commenting,omitempty"`
	// EditJob is the latest edit, and EditFiles its uploads until the platform
	// takes it.
	EditJob   string   `json:"edit_job,omitempty"`
	EditFiles []string `json:"edit_files,omitempty"`
	// Setbacks say, for a published post, which later actions failed and why.
	Setbacks  map[jobs.Action]string `json:"setbacks,omitempty"`
	UpdatedAt time.Time              `json:"updated_at"`
}

const (
	timeIndex       = "at"
	stateIndex      = "state"
	connectionIndex = "conn"
	heldIndex       = "held"
	mediaIndex      = "media"
)

// Records holds the posts.
var Records = storage.Collection[Post, *Post]{
	Name:      "posts",
	UniqueIDs: true,
	// A post's content comes first, and is the same at each step of its way.
	StableUntil: `,"revision":`,
	ID:          func(p *Post) string { return ids.In(p.Tenant, p.ID) },
	Entries: func(p *Post) []storage.Entry {
		at := cmp.Or(p.At, p.CreatedAt)
		entries := []storage.Entry{
			{Index: timeIndex, Key: storage.KeyOf(p.Tenant).At(at)},
			{Index: stateIndex, Key: storage.KeyOf(string(p.State), p.Tenant).At(at)},
			{Index: connectionIndex, Key: storage.KeyOf(p.Tenant, p.Connection).At(at)},
		}
		if p.HoldReason != "" {
			entries = append(entries, storage.Entry{Index: heldIndex, Key: storage.KeyOf(p.Tenant).At(at)})
		}
		for _, file := range distinct(append(Files(p.Content), p.EditFiles...)) {
			entries = append(entries, storage.Entry{Index: mediaIndex, Key: storage.KeyOf(p.Tenant, file)})
		}
		return entries
	},
}

// Files lists the ids of the uploads that some content uses, once each.
func Files(c api.Content) []string {
	var files []string
	for _, m := range c.Media {
		files = append(files, m.ID)
	}
	if c.Link != nil && c.Link.Thumbnail != "" {
		files = append(files, c.Link.Thumbnail)
	}
	return distinct(files)
}

func distinct(files []string) []string {
	slices.Sort(files)
	return slices.Compact(files)
}

// View is the post as the API shows it.
func (p *Post) View() api.Post {
	view := p.Post
	view.Draft = p.State == api.Draft
	view.Warnings = paging.NotNil(slices.Concat(p.Warnings, slices.Sorted(maps.Values(p.Setbacks))))
	view.History = paging.NotNil(p.History)
	return view
}

// Note adds a step to the history. Past a limit the oldest steps go, but for
// the first, so that no post grows without end.
func (p *Post) Note(step api.Step) {
	const kept = 200
	step.At = cmp.Or(step.At, time.Now()).UTC()
	if p.History = append(p.History, step); len(p.History) > kept {
		p.History = slices.Delete(p.History, 1, 2)
	}
}

// Save adds a post to a batch.
func Save(tx *storage.Tx, p *Post) {
	p.UpdatedAt = time.Now().UTC()
	Records.Put(tx, p)
}

// Queues hands out the slots of queues.
type Queues interface {
	// Take gives a post the wanted slot, or if that is zero the next free one, of
	// the queue that ref names, and returns the queue's id. The batch conflicts
	// with one that takes the same slot.
	Take(ctx context.Context, tx *storage.Tx, tenant, ref, post string, wanted time.Time) (queue string, at time.Time, err error)
	// Free gives a slot back.
	Free(tx *storage.Tx, tenant, queue string, at time.Time)
}

// QueueHold is the key of the hold on the posts of a queue that is paused.
func QueueHold(tenant, queue string) string { return ids.In(tenant, "queue/"+queue) }

// Service manages posts.
type Service struct {
	DB          storage.DB
	Vault       *vault.Vault
	Platforms   platforms.Registry
	Connections *connections.Service
	Media       *media.Service
	Events      *events.Log
	Queues      Queues
	Floor       *disk.Floor
	PublicURL   string
	// PrepareAhead is how long before its time a post's media is uploaded.
	PrepareAhead time.Duration
	// OnPublished may add to the batch that marks a post as published.
	OnPublished func(context.Context, *storage.Tx, *Post) error
}

// Load reads a tenant's post.
func (s *Service) Load(ctx context.Context, tenant, id string) (*Post, error) {
	p, err := Records.Get(ctx, s.DB, ids.In(tenant, id))
	return p, problem.Missing(err, "post", id)
}

// change reads a post afresh, lets edit alter it, and saves it.
func (s *Service) change(ctx context.Context, tenant, id string, edit func(*storage.Tx, *Post) error) (api.Post, error) {
	var p *Post
	err := s.DB.Update(ctx, func(tx *storage.Tx) (err error) {
		if p, err = s.Load(ctx, tenant, id); err != nil {
			return err
		}
		if err := edit(tx, p); err != nil {
			return err
		}
		Save(tx, p)
		return nil
	})
	if err != nil && !errors.Is(err, errAlreadyDone) {
		return api.Post{}, err
	}
	return p.View(), nil
}

// errAlreadyDone ends a change that has nothing to write, as a success.
var errAlreadyDone = errors.New("already done")
