// Package schedules keeps recurring posts and the slots of queues. A due time
// follows from the expression alone, and is passed in the batch that runs it, so
// that it runs once whatever edits, restarts and other hosts come between.
package schedules

import (
	"cmp"
	"context"
	"iter"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/cron"
	"github.com/postern/postern/host/internal/events"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/media"
	"github.com/postern/postern/host/internal/names"
	"github.com/postern/postern/host/internal/posts"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/host/internal/when"
	"github.com/postern/postern/internal/storage"
)

const kind names.Kind = "schedule"

const mediaIndex = "media"

// Schedule is a stored schedule. With no post it is a queue.
type Schedule struct {
	storage.Meta
	api.Schedule
	Tenant string `json:"tenant"`
	// By wrote the post, and counts as the writer of each run.
	By access.Caller `json:"by"`
	// Next is the first due time that has been neither run nor missed.
	Next time.Time `json:"next,omitzero"`
	// LastPost is the post of the latest run.
	LastPost string `json:"last_post,omitempty"`
}

// Records holds the schedules.
var Records = storage.Collection[Schedule, *Schedule]{
	Name: "schedules",
	ID:   func(s *Schedule) string { return ids.In(s.Tenant, s.ID) },
	Entries: func(s *Schedule) (entries []storage.Entry) {
		for _, file := range s.files() {
			entries = append(entries, storage.Entry{Index: mediaIndex, Key: storage.KeyOf(s.Tenant, file)})
		}
		return entries
	},
	Wake: func(s *Schedule) *storage.Wake {
		if s.Next.IsZero() {
			return nil
		}
		return &storage.Wake{Queue: jobs.QueuePublish, Lane: s.ID, At: s.Next}
	},
}

func (s *Schedule) files() []string {
	if s.Post == nil {
		return nil
	}
	return posts.Files(s.Post.Content)
}

// Service manages schedules.
type Service struct {
	DB     storage.DB
	Posts  *posts.Service
	Media  *media.Service
	Holds  *jobs.Holds
	Events *events.Log
	// Grace is how late a run may still be made.
	Grace time.Duration
}

// Register has the runner run schedules and clear away past slots.
func (s *Service) Register(r *jobs.Runner) {
	jobs.Watch(r, Records.Name, Records.Decode, s.run)
	jobs.Watch(r, slotRecords.Name, slotRecords.Decode, s.forgetSlot)
}

func (s *Service) load(ctx context.Context, tenant, ref string) (*Schedule, error) {
	return names.Get(ctx, s.DB, kind, Records, tenant, ref)
}

// UsesFile reports whether any schedule's post has an upload.
func (s *Service) UsesFile(ctx context.Context, tenant, file string) (bool, error) {
	n, err := Records.Count(ctx, s.DB, storage.Prefix(mediaIndex, storage.KeyOf(tenant, file)))
	return n > 0, err
}

// parse blames the field that is wrong.
func parse(expr, tz string) (cron.Schedule, error) {
	if _, err := when.Zone(tz); err != nil {
		return cron.Schedule{}, problem.Invalid("tz", "%v", err)
	}
	parsed, err := cron.Parse(expr, tz)
	if err != nil {
		return parsed, problem.Invalid("cron", "%v", err)
	}
	return parsed, nil
}

// times yields the due times that come after a moment.
func times(c cron.Schedule, after time.Time) iter.Seq[time.Time] {
	return func(yield func(time.Time) bool) {
		for t := c.Next(after); !t.IsZero() && yield(t); t = c.Next(t) {
		}
	}
}

// Preview says when an expression would run.
func (s *Service) Preview(_ context.Context, _ access.Caller, in api.SchedulePreviewInput) (api.SchedulePreview, error) {
	preview := api.SchedulePreview{Times: []time.Time{}}
	parsed, err := parse(in.Cron, in.TZ)
	if err != nil {
		return preview, err
	}
	from := s.DB.Now()
	if in.From != "" {
		if from, err = when.Parse(in.From, in.TZ); err != nil {
			return preview, problem.Invalid("from", "%v", err)
		}
	}
	const most = 1000
	if in.Count < 0 || in.Count > most {
		return preview, problem.Invalid("count", "count is from 1 to %d", most)
	}
	for t := range times(parsed, from) {
		if preview.Times = append(preview.Times, t); len(preview.Times) == cmp.Or(in.Count, shownRuns) {
			break
		}
	}
	return preview, nil
}
