package sim

import (
	"cmp"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"
)

func post(s *Server, token, key, path, body string) *httptest.ResponseRecorder {
	r := httptest.NewRequest(http.MethodPost, path, strings.NewReader(body))
	r.Header.Set("Authorization", "Bearer "+cmp.Or(token, Token))
	r.Header.Set("Content-Type", "application/json")
	r.Header.Set("Idempotency-Key", key)
	w := httptest.NewRecorder()
	s.ServeHTTP(w, r)
	return w
}

func TestRefusals(t *testing.T) {
	s := New(time.Now)
	s.tokens["read-only"] = []string{"profile"}
	s.media["7"] = &attachment{uploaded: time.Now()}
	for _, c := range []struct {
		token, body string
		status      int
		reason      string
	}{
		{"unknown", `{"status": "a"}`, 401, "invalid"},
		{"read-only", `{"status": "a"}`, 403, "scopes"},
		{"", `{"status": " "}`, 422, "blank"},
		{"", `{"text": "a"}`, 422, "unknown field"},
		{"", `{"status": "` + strings.Repeat("a", 501) + `"}`, 422, "limit"},
		{"", `{"status": "a", "visibility": "connections"}`, 422, "visibility"},
		{"", `{"media_ids": ["1", "2", "3", "4", "5"]}`, 422, "more than 4"},
		{"", `{"media_ids": ["1"]}`, 422, "not found"},
		{"", `{"media_ids": ["7"]}`, 422, "not finished processing"},
	} {
		if w := post(s, c.token, "", "/api/v1/statuses", c.body); w.Code != c.status || !strings.Contains(w.Body.String(), c.reason) {
			t.Errorf("%.50s: got %d %s, want %d and %q", c.body, w.Code, w.Body, c.status, c.reason)
		}
	}
	if len(s.statuses) != 0 {
		t.Errorf("refused requests made %+v", s.statuses)
	}
	if w := post(s, "", "", "/_sim/faults", `{"status": 42}`); w.Code != http.StatusBadRequest {
		t.Errorf("a fault with no real status got %d", w.Code)
	}
}

func TestOnlyTheKeyMakesARepeat(t *testing.T) {
	s := New(time.Now)
	for i, c := range []struct {
		key, text string
		want      int
	}{{"", "a", 1}, {"", "a", 2}, {"k", "a", 3}, {"k", "b", 3}} {
		if w := post(s, "", c.key, "/api/v1/statuses", `{"status": "`+c.text+`"}`); w.Code != http.StatusOK || len(s.statuses) != c.want {
			t.Errorf("request %d got %d and leaves %d statuses, want %d", i, w.Code, len(s.statuses), c.want)
		}
	}
	s.statuses = nil
	if w := post(s, "", "k", "/api/v1/statuses", `{"status": "a"}`); w.Code != http.StatusNotFound {
		t.Errorf("the key of a deleted status got %d, want 404", w.Code)
	}
}
