package sim

import (
	"maps"
	"time"
)

const (
	logLength  = 2000
	loggedText = 8 << 10
)

// Request is an entry in the log. It holds no token, secret or uploaded byte.
type Request struct {
	RequestID string    `json:"request_id"`
	Time      time.Time `json:"time"`
	Method    string    `json:"method"` // after untunnelling, as are Query and Body
	Path      string    `json:"path"`   // decoded
	Query     string    `json:"query,omitempty"`
	Body      string    `json:"body,omitempty"`
	Version   string    `json:"version,omitempty"`
	Tunnelled bool      `json:"tunnelled,omitempty"`
	Fault     string    `json:"fault,omitempty"` // such as "after drop"
	Status    int       `json:"status"`          // 0 if no answer was sent
}

// Stats are counts since the simulator started.
type Stats struct {
	Requests int `json:"requests"`
	// Calls counts by endpoint, such as "POST /rest/posts" or "GET /rest/videos/{id}".
	Calls       map[string]int `json:"calls"`
	Posts       int            `json:"posts"`      // deleted ones too
	Duplicates  int            `json:"duplicates"` // creates refused by the duplicate check
	Faults      int            `json:"faults"`
	PendingLate int            `json:"pending_late"` // late calls that have yet to take effect
}

type traffic struct {
	log   []*Request
	calls map[string]int

	requests, duplicates, faults, pending int
}

func (s *Sim) logCall(c *call, f *Fault) *Request {
	entry := &Request{
		RequestID: s.uuid(), Time: s.now(), Method: c.method, Path: c.plainPath(),
		Version: c.header.Get("Linkedin-Version"), Tunnelled: c.tunnelled,
	}
	endpoint := c.path
	if !c.isOAuth() {
		entry.Query, entry.Body = c.query, string(c.body[:min(len(c.body), loggedText)])
		endpoint, _ = splitPath(c.path)
	}
	t := &s.traffic
	if f != nil {
		entry.Fault = string(f.Phase) + " " + string(f.Action)
		t.faults++
	}
	t.requests++
	t.calls[c.method+" "+endpoint]++
	t.log = append(t.log[max(0, len(t.log)-logLength+1):], entry)
	return entry
}

// Requests returns the last 2,000 requests, oldest first.
func (s *Sim) Requests() []Request {
	defer s.lock()()
	log := make([]Request, len(s.traffic.log))
	for i, entry := range s.traffic.log {
		log[i] = *entry
	}
	return log
}

// Stats returns the counters.
func (s *Sim) Stats() Stats {
	defer s.lock()()
	t := s.traffic
	return Stats{t.requests, maps.Clone(t.calls), len(s.posts), t.duplicates, t.faults, t.pending}
}
