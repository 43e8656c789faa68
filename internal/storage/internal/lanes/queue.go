package lanes

import (
	"container/heap"
	"context"
	"sync"
	"time"
)

// queue holds lanes that wait for their time, and lanes that wait for a worker.
type queue struct {
	mu      *sync.Mutex
	work    *sync.Cond
	recheck time.Duration
	lanes   map[string]*lane
	waiting byDue
	ready   []*lane
	alarm   *time.Timer
	// alarmFor is the position that the alarm is set for, or empty.
	alarmFor Position
}

func newQueue(mu *sync.Mutex, recheck time.Duration) *queue {
	return &queue{mu: mu, work: sync.NewCond(mu), recheck: recheck, lanes: make(map[string]*lane)}
}

func (q *queue) lane(name string) *lane {
	l := q.lanes[name]
	if l == nil {
		l = &lane{name: name, slot: -1}
		q.lanes[name] = l
	}
	return l
}

// place files a lane by its next wake-up, or forgets it if it has none.
func (q *queue) place(l *lane, now time.Time) {
	switch {
	case l.busy:
		return
	case l.next() == "":
		if l.slot >= 0 {
			heap.Remove(&q.waiting, l.slot)
		}
		delete(q.lanes, l.name)
	case l.slot >= 0:
		l.due = l.next()
		heap.Fix(&q.waiting, l.slot)
	default:
		l.due = l.next()
		heap.Push(&q.waiting, l)
	}
	q.promote(now)
}

// promote makes due lanes ready, and sets the alarm for the next.
func (q *queue) promote(now time.Time) {
	for len(q.waiting) > 0 {
		l := q.waiting[0]
		if wait := l.due.Time().Sub(now); wait > 0 {
			q.setAlarm(l.due, min(wait, q.recheck))
			return
		}
		heap.Pop(&q.waiting)
		l.busy = true
		q.ready = append(q.ready, l)
		q.work.Signal()
	}
}

// setAlarm only wakes a worker, which sets the next one. So an alarm never
// outlives the last Serve by more than one ring.
func (q *queue) setAlarm(due Position, wait time.Duration) {
	if q.alarmFor == due {
		return
	}
	q.alarmFor = due
	if q.alarm != nil {
		q.alarm.Reset(wait)
		return
	}
	q.alarm = time.AfterFunc(wait, func() {
		q.mu.Lock()
		defer q.mu.Unlock()
		q.alarmFor = ""
		q.work.Signal()
	})
}

// take waits for a ready lane. It returns nil once ctx has ended.
func (q *queue) take(ctx context.Context) *lane {
	q.mu.Lock()
	defer q.mu.Unlock()
	for ctx.Err() == nil {
		q.promote(time.Now())
		if len(q.ready) > 0 {
			l := q.ready[0]
			q.ready = q.ready[1:]
			return l
		}
		q.work.Wait()
	}
	// This worker may have used up a signal that another Serve needs.
	q.work.Signal()
	return nil
}

// release ends a lane's turn, and sends it to the back after its rest.
func (q *queue) release(l *lane, rest time.Duration) {
	if rest > 0 {
		time.AfterFunc(rest, func() { q.release(l, 0) })
		return
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	now := time.Now()
	q.promote(now)
	l.busy = false
	q.place(l, now)
}

type byDue []*lane

func (h byDue) Len() int           { return len(h) }
func (h byDue) Less(i, j int) bool { return h[i].due < h[j].due }

func (h byDue) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].slot, h[j].slot = i, j
}

func (h *byDue) Push(x any) {
	l := x.(*lane)
	l.slot = len(*h)
	*h = append(*h, l)
}

func (h *byDue) Pop() any {
	last := len(*h) - 1
	l := (*h)[last]
	(*h)[last], *h, l.slot = nil, (*h)[:last], -1
	return l
}
