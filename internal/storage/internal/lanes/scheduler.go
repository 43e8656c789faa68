// Package lanes serves the wake-ups of a store that lives in one process.
//
// It never holds the wake-ups themselves. For each lane it keeps one position
// that none of them precedes, and asks the store what is there when the lane's
// turn comes. So memory grows with the lanes and not with their backlogs, a
// wake-up that was moved or removed cannot be delivered, and the store need not
// search through what a lane has already consumed.
package lanes

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/postern/postern/internal/storage"
)

// Name identifies a lane.
type Name struct{ Queue, Lane string }

// Wake is a wake-up in its lane. The zero value stands for none.
type Wake struct {
	Name
	Position Position
}

// WakeOf returns the wake-up that a write leaves behind.
func WakeOf(w *storage.Write) Wake {
	if w.Op != storage.OpPut || w.Wake == nil {
		return Wake{}
	}
	return Wake{Name{w.Wake.Queue, w.Wake.Lane}, PositionOf(w.Wake.At, w.Collection, w.ID)}
}

// First reads a lane's first wake-up at or after from, with its record as of
// the same moment. The position is empty if there is none. After a failure,
// which is the store's to report, it returns false and is asked again later.
type First func(lane Name, from Position) (at Position, r storage.Record, ok bool)

const retryAfter = time.Second

// Scheduler gives lanes their turns.
type Scheduler struct {
	first   First
	recheck time.Duration

	mu     sync.Mutex
	queues map[string]*queue
}

// New returns a scheduler that looks at the clock at least once in every
// recheck while something waits, since timers notice neither a clock that was
// set nor a machine that slept.
func New(first First, recheck time.Duration) *Scheduler {
	return &Scheduler{first: first, recheck: recheck, queues: make(map[string]*queue)}
}

func (s *Scheduler) queue(name string) *queue {
	q := s.queues[name]
	if q == nil {
		q = newQueue(&s.mu, s.recheck)
		s.queues[name] = q
	}
	return q
}

// Add runs commit, which makes wakes visible to First, and schedules them. They
// are announced beforehand, so that a turn under way cannot see a later one of
// them and miss an earlier. Calls must not overlap.
func (s *Scheduler) Add(wakes []Wake, commit func() error) error {
	if len(wakes) == 0 {
		return commit()
	}
	s.mu.Lock()
	for _, w := range wakes {
		l := s.queue(w.Queue).lane(w.Lane)
		l.incoming = earlier(l.incoming, w.Position)
	}
	s.mu.Unlock()

	err := commit()

	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	for _, w := range wakes {
		q := s.queue(w.Queue)
		if l := q.lane(w.Lane); l.incoming != "" {
			l.floor, l.incoming = earlier(l.floor, l.incoming), ""
			q.place(l, now)
		}
	}
	return err
}

// Serve implements [storage.Backend.Serve]. Several calls may share a queue.
func (s *Scheduler) Serve(ctx context.Context, queue string, workers int, handle storage.Handler) error {
	if workers < 1 {
		return fmt.Errorf("queue %s needs at least one worker, not %d", queue, workers)
	}
	s.mu.Lock()
	q := s.queue(queue)
	s.mu.Unlock()

	var running sync.WaitGroup
	for range workers {
		running.Go(func() {
			for l := q.take(ctx); l != nil; l = q.take(ctx) {
				q.release(l, s.turn(Name{queue, l.name}, l, handle))
			}
		})
	}
	<-ctx.Done()
	s.mu.Lock()
	q.work.Broadcast()
	s.mu.Unlock()
	running.Wait()
	return nil
}

// turn delivers a lane's first wake-up if it is due.
func (s *Scheduler) turn(name Name, l *lane, handle storage.Handler) (rest time.Duration) {
	at, r, ok := s.head(name, l)
	if !ok {
		return retryAfter
	}
	if at == "" || at.Time().After(time.Now()) {
		return 0
	}
	collection, _ := at.Record()
	return handle(collection, r)
}

// head finds a lane's first wake-up, and raises the lane's floor to it.
func (s *Scheduler) head(name Name, l *lane) (at Position, r storage.Record, ok bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for {
		from := earlier(l.floor, l.incoming)
		l.floor = ""
		s.mu.Unlock()
		at, r, ok = s.first(name, from)
		s.mu.Lock()
		if !ok {
			l.floor = earlier(l.floor, from)
			return "", r, false
		}
		l.floor = earlier(l.floor, at)
		if earlier(from, earlier(l.floor, l.incoming)) == from {
			return at, r, true
		}
	}
}
