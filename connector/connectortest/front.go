package connectortest

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
)

// front is the server that the connector takes for its platform. It records
// each request, then hands it to the current fault or to the author's fake.
type front struct {
	url      string
	platform http.Handler
	// closing ends the faults that hold a request.
	closing chan struct{}
	// turn spares the fake from having to be safe for concurrent use.
	turn sync.Mutex

	mu    sync.Mutex
	fault http.HandlerFunc
	seen  []request
}

// request is what the connector sent.
type request struct {
	method, target, body string
	header               http.Header
}

func (r request) String() string { return r.method + " " + r.target + " " + r.body }

// all is everything in the request that could carry a secret.
func (r request) all() string { return fmt.Sprint(r, r.header) }

func newFront(t *testing.T, platform http.Handler) *front {
	f := &front{platform: platform, closing: make(chan struct{})}
	server := httptest.NewServer(f)
	f.url = server.URL
	t.Cleanup(func() {
		close(f.closing)
		server.Close()
	})
	return f
}

func (f *front) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	r.Body = io.NopCloser(bytes.NewReader(body))

	f.mu.Lock()
	f.seen = append(f.seen, request{method: r.Method, target: r.RequestURI, body: string(body), header: r.Header.Clone()})
	fault := f.fault
	f.mu.Unlock()

	if fault == nil {
		fault = f.pass
	}
	fault(w, r)
}

func (f *front) pass(w http.ResponseWriter, r *http.Request) {
	f.turn.Lock()
	defer f.turn.Unlock()
	f.platform.ServeHTTP(w, r)
}

// during returns the requests that arrive while call runs. Unless fault is
// nil, it answers them in the platform's place.
func (f *front) during(fault http.HandlerFunc, call func()) []request {
	f.mu.Lock()
	f.fault = fault
	before := len(f.seen)
	f.mu.Unlock()

	call()

	f.mu.Lock()
	defer f.mu.Unlock()
	f.fault = nil
	return slices.Clone(f.seen[before:])
}

// refuse answers with a status, and a message under each of the names that
// platforms commonly give it.
func refuse(w http.ResponseWriter, status int, message string) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(map[string]string{
		"error": message, "error_description": message, "message": message, "detail": message,
	})
}

func answer(status int) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		if status == http.StatusTooManyRequests {
			w.Header().Set("Retry-After", "120")
		}
		refuse(w, status, http.StatusText(status))
	}
}

// quote refuses a request and repeats its credentials, as careless servers do.
func quote(status int) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		_ = r.ParseForm() // a body that is no form has nothing to quote
		refuse(w, status, fmt.Sprint("refused ", r.Header.Get("Authorization"), " ", r.Form))
	}
}

// drop breaks the connection once the whole request has arrived.
func drop(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }

// garble says yes, in a body that is cut short.
func garble(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	_, _ = io.WriteString(w, `{"id":`)
}
