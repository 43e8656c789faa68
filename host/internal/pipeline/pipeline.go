// Package pipeline is the only way in which Postern writes to a platform. Each
// wake-up takes a job one step: it reads the job, makes at most one write to the
// platform, and stores what came of it.
//
// It must never send a create without a stored intent, and never report as
// failed a post that may have gone out.
package pipeline

import (
	"context"
	"errors"

	"github.com/hashicorp/go-hclog"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/postern/postern/host/internal/config"
	"github.com/postern/postern/host/internal/connections"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/platforms"
	"github.com/postern/postern/host/internal/posts"
	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/vault"
)

// Pipeline carries out the jobs that write to platforms.
type Pipeline struct {
	DB          storage.DB
	Vault       *vault.Vault
	Platforms   platforms.Registry
	Connections *connections.Service
	Posts       *posts.Service
	Holds       *jobs.Holds
	Letters     *jobs.Letters
	Process     jobs.Process
	Retry       config.Retry
	Log         hclog.Logger

	attempts *prometheus.CounterVec
	lateness *prometheus.HistogramVec
}

// Register has the runner hand the pipeline its jobs.
func (p *Pipeline) Register(r *jobs.Runner, metrics prometheus.Registerer) {
	p.attempts = promauto.With(metrics).NewCounterVec(prometheus.CounterOpts{
		Name: "postern_attempts_total", Help: "Writes to platforms by this host, by outcome.",
	}, []string{"platform", "action", "outcome"})
	p.lateness = promauto.With(metrics).NewHistogramVec(prometheus.HistogramOpts{
		Name: "postern_publish_lateness_seconds", Help: "Time from when a post was due to its first send.",
		Buckets: []float64{0.005, 0.05, 0.25, 1, 5, 30, 300, 3600},
	}, []string{"platform"})

	r.Handle(jobs.Publish, p.step((*run).publish))
	r.Handle(jobs.Comment, p.step((*run).comment))
	r.Handle(jobs.Edit, p.step((*run).edit))
	r.Handle(jobs.Delete, p.step((*run).delete))
}

// run is one step of one job.
type run struct {
	*Pipeline
	job  *jobs.Job
	post *posts.Post

	// These are set once the job is admitted.
	session  connections.Session
	spending *jobs.Spending
	// passed are the holds in force that let this job through.
	passed []*jobs.Hold
	// gate is held from the intent until the outcome is stored.
	gate *Gate
}

func (p *Pipeline) step(take func(*run, context.Context) error) func(context.Context, *jobs.Job) error {
	return func(ctx context.Context, job *jobs.Job) error {
		post, err := posts.Records.Find(ctx, p.DB, ids.In(job.Tenant, job.Post))
		if err != nil {
			return err
		}
		// The post is read after the job, so it may have moved on. If it has,
		// the job is gone, and this delete conflicts.
		if post == nil || job.Action == jobs.Publish && post.Job != job.ID {
			tx := p.DB.Begin()
			jobs.Records.Delete(tx, job)
			return tx.Commit(ctx)
		}
		return take(&run{Pipeline: p, job: job, post: post}, ctx)
	}
}

// errOvertaken means that someone else has moved the job on.
var errOvertaken = errors.New("the job was overtaken")

// commit stores what a step did to the job and the post. If only the post has
// changed meanwhile, change runs again on a fresh copy of both. If the job has,
// the step is dropped: its new owner decides.
func (r *run) commit(ctx context.Context, change func(context.Context, *storage.Tx) error) error {
	version := r.job.Version()
	return r.persist(ctx, func(ctx context.Context, tx *storage.Tx) error {
		if r.job == nil || r.job.Version() != version {
			return errOvertaken
		}
		return change(ctx, tx)
	})
}

// persist is commit for an outcome that counts whoever owns the job, which may
// be nil by then.
func (r *run) persist(ctx context.Context, change func(context.Context, *storage.Tx) error) error {
	jobID, postID, gate := jobs.Records.ID(r.job), posts.Records.ID(r.post), r.gate
	fresh := true
	err := jobs.Persist(ctx, r.DB, func(ctx context.Context, tx *storage.Tx) (err error) {
		if !fresh {
			if r.job, err = jobs.Records.Find(ctx, r.DB, jobID); err != nil {
				return err
			}
			if r.post, err = posts.Records.Find(ctx, r.DB, postID); err != nil {
				return err
			}
			if r.post == nil {
				return errOvertaken
			}
		}
		if err := r.openGate(ctx, tx, gate, fresh); err != nil {
			return err
		}
		fresh = false
		if err := change(ctx, tx); err != nil {
			return err
		}
		posts.Save(tx, r.post)
		return nil
	})
	if errors.Is(err, errOvertaken) {
		return jobs.Persist(ctx, r.DB, func(ctx context.Context, tx *storage.Tx) error { return r.openGate(ctx, tx, gate, false) })
	}
	return err
}
