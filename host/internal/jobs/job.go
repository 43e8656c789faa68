// Package jobs is the machinery that every kind of background work shares:
// stored jobs, the workers that wake them, holds, rate budgets, backoff and dead
// letters. It knows no action. Waiting is always a later wake-up, never a
// sleeping worker.
package jobs

import (
	"encoding/json"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/internal/storage"
)

// The queues. Each has its own workers, so that slow work of one kind never
// takes a worker from another.
const (
	QueuePublish = "publish"
	QueueUpload  = "upload"
	QueueUpkeep  = "upkeep"
	QueueNotify  = "notify"
)

// Action is what a job does.
type Action string

// The actions on a post.
const (
	Publish Action = "publish"
	Comment Action = "comment"
	Edit    Action = "edit"
	Delete  Action = "delete"
	Remind  Action = "remind"
)

// Job is a stored state machine. Whoever writes it at the version that they
// read owns the step, so a wake-up that arrives twice does no harm.
type Job struct {
	storage.Meta
	Task
	ID string `json:"id"`

	Queue  string    `json:"queue"`
	WakeAt time.Time `json:"wake_at"`
	// Aside means that the job waits for WakeAt outside its lane, and then takes
	// its place there by Due, so that a retry is not stuck behind a backlog.
	Aside bool `json:"aside,omitempty"`
	// Due is the earliest time to send, and the job's place among held jobs.
	Due time.Time `json:"due"`
	// Expires is when it is too late to send. A held job wakes then.
	Expires time.Time `json:"expires,omitzero"`

	// Attempts counts the tries that were spent, and Waits those that were not.
	Attempts     int       `json:"attempts,omitempty"`
	Waits        int       `json:"waits,omitempty"`
	FirstAttempt time.Time `json:"first_attempt,omitzero"`
	LastAttempt  time.Time `json:"last_attempt,omitzero"`

	// Hold is the key of the hold that the job is parked behind, and LastHold
	// that of the one last reported. Passes name the holds that let it through.
	Hold     string   `json:"hold,omitempty"`
	LastHold string   `json:"last_hold,omitempty"`
	Passes   []string `json:"passes,omitempty"`

	Upload   *Upload   `json:"upload,omitempty"`
	Rejected *Rejected `json:"rejected,omitempty"`
	// Refreshed means that the job has had its one refresh after a 401.
	Refreshed bool     `json:"refreshed,omitempty"`
	Intent    *Intent  `json:"intent,omitempty"`
	Unknown   *Unknown `json:"unknown,omitempty"`
	// Forced means that the job replays one whose outcome was unknown.
	Forced bool `json:"forced,omitempty"`
}

// Task is what a job is for. It outlives the job in a dead letter.
type Task struct {
	Tenant     string `json:"tenant"`
	Action     Action `json:"action"`
	Lane       string `json:"lane"`
	Platform   string `json:"platform,omitempty"`
	App        string `json:"app,omitempty"`
	Connection string `json:"connection,omitempty"`
	Account    string `json:"account,omitempty"`
	Post       string `json:"post,omitempty"`
	// Group is the key of one more hold that applies to the job.
	Group   string          `json:"group,omitempty"`
	Payload json.RawMessage `json:"payload,omitempty"`
}

// Upload is where a job's media stands. Its checkpoint is in the vault.
type Upload struct {
	Done      bool      `json:"done,omitempty"`
	Unmetered bool      `json:"unmetered,omitempty"`
	Waiting   time.Time `json:"waiting,omitzero"`
}

// Rejected is a 401 that has yet to be dealt with.
type Rejected struct {
	Generation int    `json:"generation"`
	Message    string `json:"message"`
}

// Lease keeps others away from something until its owner is done or gone.
type Lease struct {
	Owner string    `json:"owner"`
	Until time.Time `json:"until"`
}

// Intent is stored before a request that must not be repeated blindly. A job
// that is found with one, after its lease, may or may not have been sent.
type Intent struct {
	Lease
	At time.Time `json:"at"`
	// Window is how long the platform will recognise the same request.
	Window time.Duration `json:"window"`
}

// Unknown records that a send may have been applied. It is never cleared.
type Unknown struct {
	Since       time.Time `json:"since"`
	ResendUntil time.Time `json:"resend_until"`
	// Cause is the latest error, and Stop, once set, why nothing is resent.
	Cause string `json:"cause"`
	Stop  string `json:"stop,omitempty"`
	// Blind means that the token cannot read the author's posts.
	Blind bool `json:"blind,omitempty"`
	// Looked means that the search before the next decision has been made.
	Looked bool `json:"looked,omitempty"`
	// Found is what it turned up. Behind names the create that was then in
	// flight for the account, which may be about to claim one of them.
	Found  []connector.RemotePost `json:"found,omitempty"`
	Behind storage.Version        `json:"behind,omitempty"`
	// Looks counts the searches planned since the post became unconfirmed.
	Looks int `json:"looks,omitempty"`
}

const parkedIndex = "parked"

// Records holds the jobs that are not finished.
var Records = storage.Collection[Job, *Job]{
	Name:      "jobs",
	UniqueIDs: true,
	ID:        func(j *Job) string { return ids.In(j.Tenant, j.ID) },
	Entries: func(j *Job) []storage.Entry {
		if j.Hold == "" {
			return nil
		}
		return []storage.Entry{{Index: parkedIndex, Key: storage.KeyOf(j.Hold).At(j.Due)}}
	},
	Wake: func(j *Job) *storage.Wake {
		wake := &storage.Wake{Queue: j.Queue, Lane: j.Lane, At: j.WakeAt}
		if j.Hold != "" {
			wake.At = j.Expires
		}
		if j.Aside {
			wake.Lane += "/aside"
		}
		return wake
	},
}

// Patience is how long past its due time a job may still be sent.
const Patience = 7 * 24 * time.Hour

// New makes a job that is due at the given time.
func New(task Task, queue string, due time.Time) *Job {
	return &Job{Task: task, ID: ids.New("job"), Queue: queue, WakeAt: due, Due: due, Expires: due.Add(Patience)}
}

// Tried counts an attempt.
func (j *Job) Tried(at time.Time) {
	j.Attempts++
	j.LastAttempt = at
	if j.FirstAttempt.IsZero() {
		j.FirstAttempt = at
	}
}

// Refund takes back the last attempt, which turned out to be none.
func (j *Job) Refund() {
	if j.Attempts--; j.Attempts == 0 {
		j.FirstAttempt, j.LastAttempt = time.Time{}, time.Time{}
	}
}

// CheckpointName is the name in the vault of a job's upload checkpoint, which
// can hold signed URLs.
func CheckpointName(tenant, job string) string { return "checkpoint_" + tenant + "_" + job }
