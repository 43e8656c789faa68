package sim

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"time"
)

// endpoint is a page or control call of the simulator's own.
type endpoint func(*http.Request) *reply

func (e endpoint) ServeHTTP(w http.ResponseWriter, r *http.Request) { e(r).write(w) }

// ownPages serves the feed, and the methods of Sim as JSON.
func (s *Sim) ownPages() http.Handler {
	type count struct {
		Tokens int `json:"tokens"`
	}
	type advance struct {
		By Duration `json:"advance"`
	}
	type engagement struct {
		Post string `json:"post"`
		Engagement
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /feed/media/{urn}", s.feedImage)
	for pattern, e := range map[string]endpoint{
		"GET /{$}":                   s.feed,
		"GET /feed":                  s.feed,
		"GET /feed/{$}":              s.feed,
		"GET /feed/update/{urn}/{$}": s.feed,

		"POST /sim/apps":    takes(s.AddApp),
		"POST /sim/members": takes(s.AddMember),
		"POST /sim/pages":   takes(s.AddPage),
		"POST /sim/roles":   takes(s.AddRole),
		"POST /sim/roles/remove": takes(func(r Role) (object, error) {
			s.RemoveRoles(r.Member, r.Page)
			return object{}, nil
		}),
		"POST /sim/tokens":        takes(s.MintToken),
		"POST /sim/tokens/expire": takes(func(f TokenFilter) (count, error) { return count{s.ExpireTokens(f)}, nil }),
		"POST /sim/tokens/revoke": takes(func(f TokenFilter) (count, error) { return count{s.RevokeTokens(f)}, nil }),

		"GET /sim/settings":   gives(s.Settings),
		"PATCH /sim/settings": takes(s.patchSettings),
		"POST /sim/clock": takes(func(a advance) (object, error) {
			if a.By < 0 {
				return nil, errors.New("the clock cannot go back")
			}
			return object{"now": s.Advance(time.Duration(a.By))}, nil
		}),

		"GET /sim/faults":         gives(s.Faults),
		"POST /sim/faults":        takes(s.AddFault),
		"DELETE /sim/faults":      does(s.ClearFaults),
		"POST /sim/faults/commit": does(s.CommitLate),

		"POST /sim/engagement":    takes(func(e engagement) (engagement, error) { return e, s.SetEngagement(e.Post, e.Engagement) }),
		"POST /sim/notifications": takes(s.Notify),

		"GET /sim/posts":       s.listPosts,
		"GET /sim/posts/{urn}": s.showPost,
		"GET /sim/requests":    gives(s.Requests),
		"GET /sim/stats":       gives(s.Stats),
	} {
		mux.Handle(pattern, e)
	}
	// Otherwise any web page open on this machine could steer the simulator.
	return http.NewCrossOriginProtection().Handler(mux)
}

func controlError(status int, err error) *reply {
	return jsonReply(status, object{"error": err.Error()})
}

func takes[In, Out any](do func(In) (Out, error)) endpoint {
	return func(r *http.Request) *reply {
		var in In
		body, err := io.ReadAll(http.MaxBytesReader(nil, r.Body, maxBody))
		if err == nil && len(body) > 0 {
			err = decodeStrict(body, &in)
		}
		if err != nil {
			return controlError(http.StatusBadRequest, fmt.Errorf("request body: %w", err))
		}
		out, err := do(in)
		if err != nil {
			return controlError(http.StatusBadRequest, err)
		}
		return ok(out)
	}
}

func gives[Out any](get func() Out) endpoint {
	return func(*http.Request) *reply { return ok(get()) }
}

func does(do func()) endpoint {
	return func(*http.Request) *reply {
		do()
		return ok(object{})
	}
}

// patchSettings changes the settings that patch names, or on an error none.
func (s *Sim) patchSettings(patch json.RawMessage) (Settings, error) {
	defer s.lock()()
	next := s.settings.clone()
	if err := decodeStrict(patch, &next); err != nil {
		return Settings{}, fmt.Errorf("request body: %w", err)
	}
	s.settings = next
	return next.clone(), nil
}

func (s *Sim) listPosts(r *http.Request) *reply {
	author := r.URL.Query().Get("author")
	return ok(slices.DeleteFunc(s.Posts(), func(p Post) bool { return !matches(author, p.Author) }))
}

func (s *Sim) showPost(r *http.Request) *reply {
	if p, found := s.Post(r.PathValue("urn")); found {
		return ok(p)
	}
	return controlError(http.StatusNotFound, fmt.Errorf("no post has the URN %q", r.PathValue("urn")))
}
