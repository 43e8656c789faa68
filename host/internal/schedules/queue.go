package schedules

import (
	"context"
	"iter"
	"time"

	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/internal/storage"
)

// slot is a time in a queue that a post has. It is written only if absent, so
// that two posts never get the same one.
type slot struct {
	storage.Meta
	Key  string    `json:"key"`
	At   time.Time `json:"at"`
	Post string    `json:"post"`
}

var slotRecords = storage.Collection[slot, *slot]{
	Name: "slots",
	ID:   func(s *slot) string { return s.Key },
	Wake: func(s *slot) *storage.Wake {
		return &storage.Wake{Queue: jobs.QueueUpkeep, Lane: "slots", At: s.At.Add(24 * time.Hour)}
	},
}

func slotPrefix(tenant, queue string) string { return ids.In(tenant, queue+"/") }

func slotKey(tenant, queue string, at time.Time) string {
	return slotPrefix(tenant, queue) + at.UTC().Format(time.RFC3339)
}

// open yields a schedule's due times after a moment, less a queue's slots that a
// post other than the given one has taken.
func (s *Service) open(ctx context.Context, sched *Schedule, after time.Time, post string) iter.Seq2[time.Time, error] {
	return func(yield func(time.Time, error) bool) {
		parsed, err := parse(sched.Cron, sched.TZ)
		if err != nil {
			yield(time.Time{}, err)
			return
		}
		q := storage.Prefix("", storage.Key(slotPrefix(sched.Tenant, sched.ID)))
		q.From = storage.Key(slotKey(sched.Tenant, sched.ID, after))
		t := parsed.Next(after)
		for taken, err := range slotRecords.All(ctx, s.DB, q) {
			if err != nil {
				yield(time.Time{}, err)
				return
			}
			for ; !t.IsZero() && !t.After(taken.At); t = parsed.Next(t) {
				if (t.Before(taken.At) || taken.Post == post || sched.Post != nil) && !yield(t, nil) {
					return
				}
			}
		}
		for ; !t.IsZero() && yield(t, nil); t = parsed.Next(t) {
		}
	}
}

// Open lists a schedule's coming runs, or a queue's free slots, from one time to
// another. It stops at limit.
func (s *Service) Open(ctx context.Context, who access.Caller, ref string, from, to time.Time, limit int) ([]time.Time, error) {
	sched, err := s.load(ctx, who.Tenant, ref)
	if err != nil || sched.Paused {
		return nil, err
	}
	after := from.Add(-time.Nanosecond)
	if now := s.DB.Now(); after.Before(now) {
		after = now
	}
	var found []time.Time
	for t, err := range s.open(ctx, sched, after, "") {
		if err != nil || !t.Before(to) || len(found) == limit {
			return found, err
		}
		found = append(found, t)
	}
	return found, nil
}

// Take gives a post the wanted slot of a queue, or else the next free one.
func (s *Service) Take(ctx context.Context, tx *storage.Tx, tenant, ref, post string, wanted time.Time) (queue string, at time.Time, err error) {
	sched, err := s.load(ctx, tenant, ref)
	if err != nil {
		return "", at, err
	}
	if sched.Post != nil {
		return "", at, problem.Invalid("queue", "%s is a recurring post; a queue is a schedule with no post", sched.Name)
	}
	after := s.DB.Now()
	if wanted.After(after) {
		after = wanted.Add(-time.Nanosecond)
	}
	for at, err := range s.open(ctx, sched, after, post) {
		if err != nil {
			return "", at, err
		}
		if !wanted.IsZero() && !at.Equal(wanted) {
			return "", at, problem.Invalid("at", "%s has no free slot at that time, and its next is at %s; choose that, or leave out at or queue",
				sched.Name, at.UTC().Format(time.RFC3339))
		}
		Records.Check(tx, sched)
		slotRecords.Put(tx, &slot{Key: slotKey(tenant, sched.ID, at), At: at, Post: post})
		return sched.ID, at, nil
	}
	return "", at, problem.Invalid("queue", "%s has no free slot left", sched.Name)
}

// Free gives a slot back.
func (s *Service) Free(tx *storage.Tx, tenant, queue string, at time.Time) {
	slotRecords.Remove(tx, slotKey(tenant, queue, at))
}

func (s *Service) forgetSlot(ctx context.Context, past *slot) error {
	tx := s.DB.Begin()
	slotRecords.Delete(tx, past)
	return tx.Commit(ctx)
}
