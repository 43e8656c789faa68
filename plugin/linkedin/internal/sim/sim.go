// Package sim is a strict LinkedIn on one origin: OAuth, the API and uploads.
// Tests steer it through the methods of [Sim], or the same things as JSON under /sim/.
//
// It is the connector's judge, so it must never import the connector's code or
// be loosened to suit it. It must never call an address that is not loopback.
package sim

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"strings"
	"sync"
	"time"
)

// Options configure a new simulator. The zero value works.
type Options struct {
	// Now is the clock for expiry, windows and quotas; nil means time.Now.
	// Latency and the delays of faults always pass in real time.
	Now func() time.Time
	// Seed fixes ids, tokens and the draws of faults.
	Seed uint64
}

// Sim is the simulator. It is safe for concurrent use.
type Sim struct {
	clock   func() time.Time
	routes  map[string]route
	pages   http.Handler
	closing context.Context
	close   context.CancelFunc
	late    sync.WaitGroup

	// mu guards all below. Endpoints run with it held, which makes a check
	// and the write that follows it one step.
	mu       sync.Mutex
	offset   time.Duration
	ids      *rand.Rand
	dice     *rand.Rand // apart from ids, so that other traffic does not shift the faults
	serial   int64
	dir      string
	settings Settings
	faults   []*Fault
	held     []func()
	traffic  traffic
	used     map[quotaKey]int

	apps    map[string]*App
	members []*Member
	orgs    map[int64]*Page
	roles   []Role
	codes   map[string]*authCode
	access  map[string]*accessToken
	refresh map[string]*grant
	grants  []*grant

	posts    []*post
	byURN    map[string]*post // under both the post's URN and its activity's
	byAuthor map[string][]*post
	recent   map[contentKey]*post
	assets   map[string]*asset
	uploads  map[string]uploadSlot

	subscriptions []*subscription
}

// New returns a simulator that holds the default apps, member and pages.
// Close it before the server that serves it, since that ends hanging requests.
func New(opts Options) *Sim {
	s := &Sim{
		clock:    opts.Now,
		routes:   routes(),
		ids:      rand.New(rand.NewPCG(opts.Seed, 1)),
		dice:     rand.New(rand.NewPCG(opts.Seed, 2)),
		serial:   7_000_000_000_000_000_000, // as on LinkedIn, too large for a float64 to hold exactly
		settings: defaultSettings(),
		traffic:  traffic{calls: map[string]int{}},
		used:     map[quotaKey]int{},
		apps:     map[string]*App{},
		orgs:     map[int64]*Page{},
		codes:    map[string]*authCode{},
		access:   map[string]*accessToken{},
		refresh:  map[string]*grant{},
		byURN:    map[string]*post{},
		byAuthor: map[string][]*post{},
		recent:   map[contentKey]*post{},
		assets:   map[string]*asset{},
		uploads:  map[string]uploadSlot{},
	}
	if s.clock == nil {
		s.clock = time.Now
	}
	s.closing, s.close = context.WithCancel(context.Background())
	s.pages = s.ownPages()
	s.addDefaults()
	return s
}

// Close ends hanging requests, abandons late commits and removes uploaded files.
func (s *Sim) Close() error {
	s.mu.Lock()
	s.close()
	s.mu.Unlock()
	s.late.Wait()
	defer s.lock()()
	return os.RemoveAll(s.dir)
}

// ServeHTTP answers as LinkedIn, except on the simulator's own pages, which
// are neither logged, delayed nor subject to faults.
func (s *Sim) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	first, _, _ := strings.Cut(strings.TrimPrefix(r.URL.Path, "/"), "/")
	switch first {
	case "", "sim", "feed", "favicon.ico":
		s.pages.ServeHTTP(w, r)
	default:
		s.serveLinkedIn(w, r)
	}
}

// Advance moves the simulator's clock forward and returns the new time.
func (s *Sim) Advance(d time.Duration) time.Time {
	defer s.lock()()
	s.offset += d
	return s.now()
}

func (s *Sim) now() time.Time { return s.clock().Add(s.offset).UTC() }

func (s *Sim) lock() (unlock func()) {
	s.mu.Lock()
	return s.mu.Unlock
}

// unlocked lets an endpoint do slow work without stalling the others.
func (s *Sim) unlocked(work func()) {
	s.mu.Unlock()
	defer s.mu.Lock()
	work()
}

func (s *Sim) nextID() int64 {
	s.serial++
	return s.serial
}

func (s *Sim) randomText(n int) string {
	const alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_"
	text := make([]byte, n)
	for i := range text {
		text[i] = alphabet[s.ids.IntN(len(alphabet))]
	}
	return string(text)
}

func (s *Sim) uuid() string {
	n := s.ids.Uint64
	return fmt.Sprintf("%08x-%04x-4%03x-8%03x-%012x", n()>>32, n()>>48, n()>>52, n()>>52, n()>>16)
}
