package httpapi

import (
	"cmp"
	"context"
	"math"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"
	"golang.org/x/time/rate"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/problem"
)

// visit is a request that has been admitted.
type visit struct {
	who access.Caller
	w   http.ResponseWriter
	r   *http.Request
}

type visitKey struct{}

func visitOf(ctx context.Context) visit { return ctx.Value(visitKey{}).(visit) }

func (s *server) admit(route route) func(huma.Context, func(huma.Context)) {
	return func(ctx huma.Context, next func(huma.Context)) {
		r, w := humago.Unwrap(ctx)
		w.Header().Set("Cache-Control", "no-store")
		who, err := s.authenticate(r)
		if err == nil {
			err = cmp.Or(who.May(route.action), s.rates.allow(w, who.KeyID), checkLength(r, route.limit))
		}
		if err != nil {
			s.fail(w, r, err)
			return
		}
		// A body is JSON whatever it is called, so that curl -d works.
		r.Header.Del("Content-Type")
		next(huma.WithValue(ctx, visitKey{}, visit{who, w, r}))
	}
}

func (s *server) authenticate(r *http.Request) (access.Caller, error) {
	return s.Tenants.Authenticate(r.Context(), bearer(r), r.Header.Get(api.TenantHeader))
}

// bearer is the key that a request carries, if any.
func bearer(r *http.Request) string {
	scheme, key, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return ""
	}
	return strings.TrimSpace(key)
}

func checkLength(r *http.Request, limit int64) error {
	if limit != streamed && r.ContentLength > limit {
		return problem.New(http.StatusRequestEntityTooLarge, "the body is %d bytes; the most is %d", r.ContentLength, limit)
	}
	return nil
}

// keyRates keeps each key under the budgets, on this host.
type keyRates struct {
	budgets []connector.Budget

	mu    sync.Mutex
	byKey map[string][]*rate.Limiter
}

func (k *keyRates) allow(w http.ResponseWriter, key string) error {
	if len(k.budgets) == 0 {
		return nil
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	limiters := k.byKey[key]
	if limiters == nil {
		for _, b := range k.budgets {
			limiters = append(limiters, rate.NewLimiter(rate.Limit(float64(b.Requests)/b.Per.Seconds()), b.Requests))
		}
		if k.byKey == nil {
			k.byKey = map[string][]*rate.Limiter{}
		}
		k.byKey[key] = limiters
	}
	now := time.Now()
	for i, l := range limiters {
		if lack := 1 - l.TokensAt(now); lack > 0 {
			w.Header().Set("Retry-After", strconv.Itoa(int(math.Ceil(lack/float64(l.Limit())))))
			return problem.New(http.StatusTooManyRequests, "this key is past its rate of %d requests in %s (limits.key_rate)", k.budgets[i].Requests, k.budgets[i].Per)
		}
	}
	for _, l := range limiters {
		l.AllowN(now, 1)
	}
	return nil
}

// Limit answers 503 at once while most requests are in flight. Health checks are
// always answered, so that a busy host is not taken for a dead one.
func Limit(next http.Handler, most int) http.Handler {
	slots := make(chan struct{}, most)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		if r.URL.Path == "/healthz" || r.URL.Path == "/readyz" {
			next.ServeHTTP(w, r)
			return
		}
		select {
		case slots <- struct{}{}:
			defer func() { <-slots }()
			next.ServeHTTP(w, r)
		default:
			w.Header().Set("Retry-After", "1")
			writeProblem(w, problem.New(http.StatusServiceUnavailable, "the host has %d requests in flight (limits.in_flight); try again", most))
		}
	})
}
