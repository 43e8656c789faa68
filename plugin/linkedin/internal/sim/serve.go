package sim

import (
	"cmp"
	"math"
	"net/http"
	"sync"
)

// serveLinkedIn takes a request through latency, faults and the log.
func (s *Sim) serveLinkedIn(w http.ResponseWriter, r *http.Request) {
	c, answer := s.readCall(r)

	s.mu.Lock()
	var fault *Fault
	if answer == nil {
		fault = s.pickFault(c)
	}
	entry, latency := s.logCall(c, fault), s.settings.Latency
	s.mu.Unlock()

	if latency > 0 {
		s.wait(latency, nil) // LinkedIn goes on with a call whose client has left
	}
	switch {
	case fault != nil:
		answer = s.spoil(c, fault, r)
	case answer == nil:
		answer = s.finish(c)
	}
	if answer == nil {
		panic(http.ErrAbortHandler) // how net/http is told to drop a connection
	}

	s.mu.Lock()
	entry.Status = answer.status
	s.mu.Unlock()
	w.Header().Set("X-Li-Uuid", entry.RequestID)
	w.Header().Set("X-Li-Request-Id", entry.RequestID)
	w.Header().Set("X-Li-Fabric", "sim")
	answer.write(w)
}

// finish commits a call and lets go of an upload that nothing kept.
func (s *Sim) finish(c *call) *reply {
	answer := s.commit(c)
	c.file.remove()
	return answer
}

// spoil returns what the client of a faulty call gets, or nil for nothing.
func (s *Sim) spoil(c *call, f *Fault, r *http.Request) *reply {
	switch f.Phase {
	case Before:
		c.file.remove()
	case Late:
		s.postpone(c, f.CommitAfter)
	case After:
		answer := s.finish(c)
		if f.Action == NoID {
			if answer.header.Get(idHeader) != "" {
				return &reply{status: answer.status}
			}
			return answer
		}
	}
	if f.Action == Respond {
		return f.reply()
	}
	if f.Action == Hang {
		s.wait(cmp.Or(f.HangFor, math.MaxInt64), r.Context().Done())
	}
	return nil
}

// postpone commits a call after a delay or at CommitLate, whichever is first.
func (s *Sim) postpone(c *call, delay Duration) {
	commit := sync.OnceFunc(func() {
		s.finish(c)
		defer s.lock()()
		s.traffic.pending--
	})
	defer s.lock()()
	s.traffic.pending++
	s.held = append(s.held, commit)
	if delay > 0 && s.closing.Err() == nil {
		s.late.Go(func() {
			if s.wait(delay, nil) {
				commit()
			}
		})
	}
}
