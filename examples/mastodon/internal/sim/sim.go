// Package sim imitates the part of a Mastodon server that the connector uses,
// for one app and one account. It is stricter than Mastodon: it requires PKCE,
// and refuses unknown fields. It keeps nothing on disk, and must never listen
// beyond loopback, since its credentials are public.
package sim

import (
	"crypto/rand"
	"encoding/json"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
)

// The app, the account, and a token of that account that works from the start.
const (
	ClientID     = "sim-client"
	ClientSecret = "sim-client-secret"
	AccountID    = "109000000000000001"
	Username     = "example"
	Token        = "sim-access-token"
)

const (
	rateLimit  = 300
	ratePeriod = 5 * time.Minute
	maxBody    = 17 << 20
)

var appScopes = []string{"profile", "write:statuses", "write:media"}

// Server is the simulator. It serves one request at a time.
type Server struct {
	mux *http.ServeMux
	now func() time.Time

	mu       sync.Mutex
	lastID   int64
	codes    map[string]grant
	tokens   map[string][]string // to their scopes
	media    map[string]*attachment
	statuses []Status
	keys     map[string]remembered
	faults   []Fault
	period   time.Time
	requests int
}

// New returns an empty server that reads the time from now.
func New(now func() time.Time) *Server {
	s := &Server{
		mux:    http.NewServeMux(),
		now:    now,
		lastID: 115000000000000000,
		codes:  make(map[string]grant),
		tokens: map[string][]string{Token: appScopes},
		media:  make(map[string]*attachment),
		keys:   make(map[string]remembered),
	}
	s.mux.HandleFunc("GET /oauth/authorize", s.authorize)
	s.mux.HandleFunc("POST /oauth/token", s.token)
	s.mux.HandleFunc("POST /oauth/revoke", s.revoke)
	s.mux.HandleFunc("GET /api/v1/accounts/verify_credentials", s.api("profile", whoami))
	s.mux.HandleFunc("POST /api/v2/media", s.api("write:media", s.upload))
	s.mux.HandleFunc("GET /api/v1/media/{id}", s.api("write:media", s.poll))
	s.mux.HandleFunc("POST /api/v1/statuses", s.api("write:statuses", s.create))
	s.mux.HandleFunc("DELETE /api/v1/statuses/{id}", s.api("write:statuses", s.delete))
	s.mux.HandleFunc("GET /_sim/statuses", s.list)
	s.mux.HandleFunc("POST /_sim/faults", s.addFault)
	return s
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	r.Body = http.MaxBytesReader(w, r.Body, maxBody)
	w.Header().Set("X-Request-Id", rand.Text())
	s.mux.ServeHTTP(w, r)
}

// api guards a route with a scope and with the account's rate limit.
func (s *Server) api(scope string, next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		token, bearer := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer ")
		scopes, known := s.tokens[token]
		switch {
		case !bearer || !known:
			refuse(w, http.StatusUnauthorized, "The access token is invalid")
		case !slices.Contains(scopes, scope):
			refuse(w, http.StatusForbidden, "This action is outside the authorized scopes")
		case !s.spend(w.Header()):
			refuse(w, http.StatusTooManyRequests, "Too many requests")
		default:
			next(w, r)
		}
	}
}

// spend counts a request in a fixed window. As on Mastodon, there is no
// Retry-After.
func (s *Server) spend(h http.Header) bool {
	if period := s.now().Truncate(ratePeriod); !period.Equal(s.period) {
		s.period, s.requests = period, 0
	}
	s.requests++
	h.Set("X-RateLimit-Limit", strconv.Itoa(rateLimit))
	h.Set("X-RateLimit-Remaining", strconv.Itoa(max(0, rateLimit-s.requests)))
	h.Set("X-RateLimit-Reset", s.period.Add(ratePeriod).UTC().Format("2006-01-02T15:04:05.000000Z"))
	return s.requests <= rateLimit
}

func (s *Server) newID() string {
	s.lastID++
	return strconv.FormatInt(s.lastID, 10)
}

func reply(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // fails only if the client has left
}

func refuse(w http.ResponseWriter, status int, message string) {
	reply(w, status, map[string]string{"error": message})
}

func decode(r *http.Request, v any) error {
	dec := json.NewDecoder(r.Body)
	dec.DisallowUnknownFields()
	return dec.Decode(v)
}
