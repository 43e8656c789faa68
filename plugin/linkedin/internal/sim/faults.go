package sim

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"
)

// Phase says whether a faulty call takes effect, and when.
type Phase string

// The phases.
const (
	Before Phase = "before" // the call has no effect
	After  Phase = "after"  // the call takes effect, then the client meets the fault
	Late   Phase = "late"   // the client meets the fault, then the call takes effect
)

// Action is what the client meets.
type Action string

// The actions.
const (
	Respond Action = "respond" // Status, Header and Body
	Hang    Action = "hang"    // silence until the client leaves or HangFor passes, then a drop
	Drop    Action = "drop"    // the connection closes with no answer
	NoID    Action = "no_id"   // the true answer without its id; only After
)

// Fault is a rule that spoils calls. Of the rules that match a call, the first that fires wins.
type Fault struct {
	// Method is the HTTP method, after untunnelling. Empty matches any.
	Method string `json:"method"`
	// Path is the whole decoded path, in which * is any text. Empty matches any.
	Path string `json:"path"`
	// Contains must occur in the query or in the body, unless that is an upload.
	Contains string `json:"contains"`

	// Skip lets this many matching calls pass first.
	Skip int `json:"skip"`
	// Times is how often to fire; zero means without end.
	Times int `json:"times"`
	// Probability is the chance of firing on a matching call; zero means always.
	Probability float64 `json:"probability"`

	Phase  Phase  `json:"phase"`  // Before if empty
	Action Action `json:"action"` // Respond if empty
	Status int    `json:"status"` // 500 if zero
	// Body is sent as it is. If empty, it is LinkedIn's JSON error for Status.
	Body    string            `json:"body"`
	Header  map[string]string `json:"header"`
	HangFor Duration          `json:"hang_for"`
	// CommitAfter is when a Late call takes effect. If zero, it waits for [Sim.CommitLate].
	CommitAfter Duration `json:"commit_after"`

	// Matched and Fired are kept by the simulator.
	Matched int `json:"matched"`
	Fired   int `json:"fired"`

	path *regexp.Regexp
}

// AddFault adds a rule after those in force, and returns it complete.
func (s *Sim) AddFault(f Fault) (Fault, error) {
	f.Phase, f.Action = cmp.Or(f.Phase, Before), cmp.Or(f.Action, Respond)
	f.Status = cmp.Or(f.Status, http.StatusInternalServerError)
	f.Matched, f.Fired = 0, 0
	if err := f.check(); err != nil {
		return Fault{}, err
	}
	var err error
	pattern := strings.ReplaceAll(regexp.QuoteMeta(cmp.Or(f.Path, "*")), `\*`, ".*")
	if f.path, err = regexp.Compile("^" + pattern + "$"); err != nil {
		return Fault{}, fmt.Errorf("path: %w", err)
	}
	defer s.lock()()
	s.faults = append(s.faults, new(f))
	return f, nil
}

func (f *Fault) check() error {
	switch {
	case !slices.Contains([]Phase{Before, After, Late}, f.Phase):
		return fmt.Errorf("unknown phase %q; use before, after or late", f.Phase)
	case !slices.Contains([]Action{Respond, Hang, Drop, NoID}, f.Action):
		return fmt.Errorf("unknown action %q; use respond, hang, drop or no_id", f.Action)
	case f.Action == NoID && f.Phase != After:
		return errors.New("the action no_id needs the phase after")
	case f.Status < 200 || f.Status > 999:
		return fmt.Errorf("status is %d; use 200 to 999", f.Status)
	case f.Probability < 0 || f.Probability > 1:
		return fmt.Errorf("probability is %v; use 0 to 1", f.Probability)
	case f.Skip < 0 || f.Times < 0 || f.HangFor < 0 || f.CommitAfter < 0:
		return errors.New("skip, times, hang_for and commit_after cannot be negative")
	}
	return nil
}

// Faults returns the rules in force, with their counts.
func (s *Sim) Faults() []Fault {
	defer s.lock()()
	faults := make([]Fault, len(s.faults))
	for i, f := range s.faults {
		faults[i] = *f
	}
	return faults
}

// ClearFaults removes every rule. Late commits that are under way still land.
func (s *Sim) ClearFaults() {
	defer s.lock()()
	s.faults = nil
}

// CommitLate carries out now each late call that has not taken effect.
func (s *Sim) CommitLate() {
	s.mu.Lock()
	held := s.held
	s.held = nil
	s.mu.Unlock()
	for _, commit := range held {
		commit()
	}
}

func (s *Sim) pickFault(c *call) *Fault {
	for _, f := range s.faults {
		if !f.matches(c) {
			continue
		}
		f.Matched++
		spent := f.Times > 0 && f.Fired >= f.Times
		if f.Matched > f.Skip && !spent && (f.Probability == 0 || s.dice.Float64() < f.Probability) {
			f.Fired++
			return f
		}
	}
	return nil
}

func (f *Fault) matches(c *call) bool {
	return matches(strings.ToUpper(f.Method), c.method) && f.path.MatchString(c.plainPath()) &&
		(strings.Contains(c.query, f.Contains) || strings.Contains(string(c.body), f.Contains))
}

func (f *Fault) reply() *reply {
	r := statusError(f.Status)
	if f.Body != "" {
		r.body = []byte(f.Body)
		if !strings.HasPrefix(f.Body, "{") {
			r.with("Content-Type", http.DetectContentType(r.body))
		}
	}
	for name, value := range f.Header {
		r.with(name, value)
	}
	return r
}

// wait lets d pass, and reports false if stop or the simulator's end came first.
func (s *Sim) wait(d Duration, stop <-chan struct{}) bool {
	timer := time.NewTimer(time.Duration(d))
	defer timer.Stop()
	select {
	case <-timer.C:
		return true
	case <-stop:
	case <-s.closing.Done():
	}
	return false
}
