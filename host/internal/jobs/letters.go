package jobs

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/events"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/internal/storage"
)

// Letter is a stored dead letter, with what is needed to run its job again.
type Letter struct {
	storage.Meta
	api.DeadLetter
	Task  Task   `json:"task"`
	Queue string `json:"queue"`
}

// LetterRecords holds the dead letters, by tenant and time.
var LetterRecords = storage.Collection[Letter, *Letter]{
	Name: "dead_letters",
	ID:   func(l *Letter) string { return ids.In(l.TenantID, l.ID) },
}

// Failure is why a job was given up.
type Failure struct {
	Code api.ErrorCode
	// Message is what went wrong, and Reason why Postern stopped trying.
	Message, Reason string
	// Payload is what the job was to send, where that is not the job's own.
	Payload json.RawMessage
	// Quiet raises no event, for a job that was itself delivering one.
	Quiet bool
}

// Letters writes dead letters.
type Letters struct {
	db      storage.DB
	events  *events.Log
	created *prometheus.CounterVec
}

// NewLetters registers the count of dead letters with metrics.
func NewLetters(db storage.DB, log *events.Log, metrics prometheus.Registerer) *Letters {
	return &Letters{db: db, events: log, created: promauto.With(metrics).NewCounterVec(prometheus.CounterOpts{
		Name: "postern_dead_letters_total", Help: "Jobs that this host gave up.",
	}, []string{"platform", "action", "code"})}
}

type letterEvent struct {
	events.Summary
	DeadLetterID string        `json:"dead_letter_id"`
	PostID       string        `json:"post_id,omitempty"`
	ConnectionID string        `json:"connection_id,omitempty"`
	Action       Action        `json:"action"`
	ErrorCode    api.ErrorCode `json:"error_code"`
	ErrorMessage string        `json:"error_message"`
}

// Write adds a dead letter for a job to a batch. The job is the caller's to end.
func (l *Letters) Write(ctx context.Context, tx *storage.Tx, job *Job, f Failure) *Letter {
	now := l.db.Now()
	orNow := func(t time.Time) time.Time { return cmp.Or(t, now).UTC() }
	if f.Payload == nil {
		f.Payload = job.Payload
	}
	letter := &Letter{Task: job.Task, Queue: job.Queue, DeadLetter: api.DeadLetter{
		ID: ids.New("dlq"), JobID: job.ID, PostID: job.Post, TenantID: job.Tenant,
		ConnectionID: job.Connection, Platform: job.Platform, Action: string(job.Action),
		Payload: f.Payload, ErrorCode: f.Code, ErrorMessage: f.Message, Reason: f.Reason,
		RetryCount: job.Attempts, FirstAttempt: orNow(job.FirstAttempt), LastAttempt: orNow(job.LastAttempt),
	}}
	LetterRecords.Put(tx, letter)
	if !f.Quiet {
		l.events.Emit(ctx, tx, job.Tenant, "dead_letter.created", letterEvent{
			Summary:      events.Summary{Summary: fmt.Sprintf("Gave up on %s (%s): %s", job.Action, f.Code, f.Message)},
			DeadLetterID: letter.ID, PostID: job.Post, ConnectionID: job.Connection,
			Action: job.Action, ErrorCode: f.Code, ErrorMessage: f.Message,
		})
	}
	tx.After(l.created.WithLabelValues(job.Platform, string(job.Action), string(f.Code)).Inc)
	return letter
}
