// Package lanes serves the wake-ups of a store that lives in one process.
//
// It remembers only the first few wake-ups of each lane, and where the others
// begin. So memory grows with the lanes and not with their backlogs, and the
// store never searches through what a lane has already consumed. What it
// remembers is only a hint: it must never deliver a wake-up without finding it
// on the record first.
package lanes

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"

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

// Move is a change to one record's wake-up.
type Move struct{ From, To Wake }

// Source is the store that holds the wake-ups.
type Source interface {
	// Wakes lists up to limit of a lane's wake-ups in order, starting at from.
	Wakes(lane Name, from Position, limit int) ([]Position, error)
	// Woken reads the record that w is for, if w is still its wake-up.
	Woken(w Wake) (r storage.Record, current bool, err error)
}

const retryAfter = time.Second

// Scheduler gives lanes their turns.
type Scheduler struct {
	source  Source
	recheck time.Duration
	log     hclog.Logger

	mu     sync.Mutex
	queues map[string]*queue
}

// New returns a scheduler that looks at the clock at least once in every
// recheck while something waits, since timers notice neither a clock that was
// set nor a machine that slept.
func New(source Source, recheck time.Duration, log hclog.Logger) *Scheduler {
	return &Scheduler{source: source, recheck: recheck, log: log, queues: make(map[string]*queue)}
}

func (s *Scheduler) queue(name string) *queue {
	q := s.queues[name]
	if q == nil {
		q = newQueue(&s.mu, s.recheck)
		s.queues[name] = q
	}
	return q
}

// Restore tells the scheduler of a lane that an earlier process left, in which
// no wake-up is before w.
func (s *Scheduler) Restore(w Wake) {
	s.mu.Lock()
	defer s.mu.Unlock()
	q := s.queue(w.Queue)
	l := q.lane(w.Lane)
	l.forgetFrom(w.Position)
	q.place(l, time.Now())
}

// Apply records moves and, in the same step, runs reveal, which must make them
// visible in the source. So no turn sees one part of a batch without the rest.
func (s *Scheduler) Apply(moves []Move, reveal func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	reveal()
	now := time.Now()
	edit := func(w Wake, change func(*lane, Position)) {
		if w.Position != "" {
			q := s.queue(w.Queue)
			l := q.lane(w.Lane)
			change(l, w.Position)
			q.place(l, now)
		}
	}
	for _, m := range moves {
		edit(m.From, (*lane).remove)
		edit(m.To, (*lane).add)
	}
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
	s.mu.Lock()
	at, r, err := s.firstDue(name, l)
	s.mu.Unlock()
	if err != nil {
		s.log.Error("cannot read a lane's wake-ups; trying again soon", "queue", name.Queue, "lane", name.Lane, "error", err)
		return retryAfter
	}
	if at == "" {
		return 0
	}
	collection, _ := at.Record()
	return handle(collection, r)
}

// firstDue is called with the lock, and lets go of it while the source reads.
// What it reads about is taken out of the lane first and put back afterwards,
// so that it never undoes a move that was applied in between.
func (s *Scheduler) firstDue(name Name, l *lane) (Position, storage.Record, error) {
	for {
		at := l.next()
		if at == "" || at.Time().After(time.Now()) {
			return "", storage.Record{}, nil
		}
		if len(l.known) == 0 {
			if err := s.refill(name, l); err != nil {
				return "", storage.Record{}, err
			}
			continue
		}
		l.remove(at)
		s.mu.Unlock()
		r, current, err := s.source.Woken(Wake{name, at})
		s.mu.Lock()
		if current || err != nil {
			l.add(at)
		}
		if err != nil || (current && l.next() == at) {
			return at, r, err
		}
	}
}

func (s *Scheduler) refill(name Name, l *lane) error {
	from := l.unknown
	l.unknown = ""
	s.mu.Unlock()
	found, err := s.source.Wakes(name, from, maxKnown+1)
	s.mu.Lock()
	if err != nil {
		l.forgetFrom(from)
		return err
	}
	if len(found) > maxKnown {
		l.forgetFrom(found[maxKnown])
	}
	for _, at := range found {
		l.add(at)
	}
	return nil
}
