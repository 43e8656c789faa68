package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/posts"
	"github.com/postern/postern/internal/storage"
)

// holdKeys names every hold that can stop a job, the most lasting first.
func holdKeys(j *jobs.Job) []string {
	keys := []string{
		jobs.HostHold, jobs.SettingsHold(j.Platform), jobs.AppHold(j.Tenant, j.App), jobs.TokenHold(j.Tenant, j.Connection),
		j.Group, quotaKey(j, connector.QuotaApp), quotaKey(j, connector.QuotaConnection), quotaKey(j, connector.QuotaAccount),
		reachKey(j), budgetKey(j),
	}
	return slices.DeleteFunc(keys, func(key string) bool { return key == "" })
}

func reachKey(j *jobs.Job) string  { return ids.In(j.Tenant, "reach/"+j.Connection) }
func budgetKey(j *jobs.Job) string { return ids.In(j.Tenant, "budget/"+j.Connection) }

// quotaKey has the action in it, since platforms count each endpoint apart: a
// spent quota of comments holds no post.
func quotaKey(j *jobs.Job, scope connector.QuotaScope) string {
	owner := j.Connection
	switch scope {
	case connector.QuotaApp:
		owner = j.App
	case connector.QuotaAccount:
		owner += "/" + j.Account
	}
	return ids.In(j.Tenant, "quota/"+string(j.Action)+"/"+owner)
}

// budgetHold releases one job more than there is room for. That one finds the
// budget spent again, and places the next hold. The reason names no time, since
// most of a backlog waits through many such holds.
func budgetHold(j *jobs.Job, budgets []connector.Budget, short jobs.Shortfall) *jobs.Hold {
	limits := make([]string, len(budgets))
	for i, b := range budgets {
		limits[i] = fmt.Sprintf("%d requests in %s", b.Requests, b.Per)
	}
	reason := "the connection's budget of " + strings.Join(limits, " and ") + " is spent (rate_limit); posts go out in due order as there is room"
	return &jobs.Hold{Key: budgetKey(j), Reason: reason, Until: short.Until, Trickle: short.Room + 1, Every: 250 * time.Millisecond}
}

func (r *run) quotaHold(e *connector.Error) *jobs.Hold {
	until := e.RetryAt
	if now := r.DB.Now(); !until.After(now) {
		until = now.Truncate(24 * time.Hour).Add(24 * time.Hour)
	}
	return &jobs.Hold{
		Key: quotaKey(r.job, e.Quota), Until: until,
		Reason: "a quota is spent until " + until.UTC().Format(time.RFC3339) + ": " + e.Message,
	}
}

// settingsHold is lifted when the plugin starts again. It also ends by itself,
// in case the platform was mistaken.
func (r *run) settingsHold(e *connector.Error) *jobs.Hold {
	return &jobs.Hold{Key: jobs.SettingsHold(r.job.Platform), Reason: e.Message, Until: r.DB.Now().Add(time.Hour)}
}

// probeLater holds the connection's jobs, and has the first of them try again on
// the backoff.
func (r *run) probeLater(ctx context.Context, tx *storage.Tx, e *connector.Error) error {
	earlier, err := r.Holds.InForce(ctx, reachKey(r.job))
	if err != nil {
		return err
	}
	probes := 0
	if len(earlier) > 0 {
		probes = earlier[0].Probes
	}
	wait := r.backoff(probes)
	until := r.DB.Now().Add(wait)
	if e.RetryAt.After(until) {
		until = e.RetryAt
	}
	r.park(ctx, tx, &jobs.Hold{Key: reachKey(r.job), Reason: e.Message, Until: until, Trickle: 1, Every: max(wait, time.Second), Probes: probes + 1})
	return nil
}

// reached lifts the hold that this job was the probe for.
func (r *run) reached(ctx context.Context, tx *storage.Tx) {
	for _, hold := range r.passed {
		if hold.Probes > 0 {
			r.Holds.Lift(ctx, tx, hold.Key)
		}
	}
}

// hold parks the job before it has sent anything. A conflict means that the hold
// or the job has changed, and the job is looked at afresh.
func (r *run) hold(ctx context.Context, hold *jobs.Hold) error {
	tx := r.DB.Begin()
	r.park(ctx, tx, hold)
	posts.Save(tx, r.post)
	return tx.Commit(ctx)
}

// park puts the job behind a hold, and places the hold if it is new.
func (r *run) park(ctx context.Context, tx *storage.Tx, hold *jobs.Hold) {
	if !hold.Stored() {
		jobs.Place(tx, hold)
	}
	if r.job.Unknown != nil {
		// It may have gone out, so it must not wait past its window unnoticed.
		r.job.Unknown.Cause = hold.Reason
		r.job.Waits++
		r.wakeAt(tx, cmp.Or(hold.Until, r.DB.Now().Add(r.backoff(r.job.Waits-1))))
		return
	}
	news := r.job.LastHold != hold.Key
	r.job.LastHold = hold.Key
	jobs.Park(tx, r.job, hold)
	if news {
		r.post.Note(api.Step{Event: "held", Action: string(r.job.Action), Message: hold.Reason})
	}
	if r.job.Action == jobs.Publish {
		r.post.HoldReason = hold.Reason
		if news {
			r.Posts.Announce(ctx, tx, r.post, "post.held")
		}
	}
}
