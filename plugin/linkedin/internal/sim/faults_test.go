package sim

import (
	"fmt"
	"runtime"
	"testing"
	"time"
)

func TestFaultPhases(t *testing.T) {
	for name, c := range map[string]struct {
		fault                 Fault
		status, stored, later int
	}{
		"refused":      {Fault{Status: 503}, 503, 0, 0},
		"dropped":      {Fault{Action: Drop}, 0, 0, 0},
		"stored, 500":  {Fault{Phase: After}, 500, 1, 1},
		"stored, hang": {Fault{Phase: After, Action: Hang, HangFor: 1}, 0, 1, 1},
		"no id":        {Fault{Phase: After, Action: NoID}, 201, 1, 1},
		"late":         {Fault{Phase: Late, Action: Drop}, 0, 0, 1},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			must(w.AddFault(c.fault))
			equal(t, w.member.post(MemberURN, "a").want(c.status).header.Get(idHeader), "")
			equal(t, []int{w.Stats().Posts, w.Stats().PendingLate}, []int{c.stored, c.later - c.stored})
			w.CommitLate()
			equal(t, []int{w.Stats().Posts, w.Stats().PendingLate}, []int{c.later, 0})
		})
	}
}

func TestLateCommitMeetsTheDuplicateCheck(t *testing.T) {
	w := newWorld(t)
	must(w.AddFault(Fault{Phase: Late, Times: 1}))
	w.member.post(MemberURN, "a").want(500)
	w.member.post(MemberURN, "a").want(201)
	w.CommitLate()
	equal(t, []int{w.Stats().Posts, w.Stats().Duplicates}, []int{1, 1})
}

func TestHangEndsWithTheSimulator(t *testing.T) {
	w := newWorld(t)
	must(w.AddFault(Fault{Phase: Late, Action: Hang, CommitAfter: Duration(time.Millisecond)}))
	done := make(chan answer)
	go func() { done <- w.member.post(MemberURN, "a") }()
	for w.Stats().Posts == 0 {
		runtime.Gosched()
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	(<-done).want(0)
}

func TestFaultMatching(t *testing.T) {
	w := newWorld(t)
	must(w.AddFault(Fault{
		Method: "post", Path: "/rest/p*", Contains: "doomed", Skip: 1, Times: 2,
		Status: 502, Body: "<html>Bad</html>", Header: map[string]string{"Retry-After": "7"},
	}))
	w.member.post(MemberURN, "doomed 1").want(201)
	w.member.post(MemberURN, "spared").want(201)
	w.member.get("/v2/userinfo?doomed").want(200)
	got := w.member.post(MemberURN, "doomed 2").want(502, "<html>").header
	equal(t, []string{got.Get("Retry-After"), got.Get("Content-Type")}, []string{"7", "text/html; charset=utf-8"})
	w.member.post(MemberURN, "doomed 3").want(502)
	w.member.post(MemberURN, "doomed 4").want(201)
	equal(t, []int{w.Faults()[0].Matched, w.Faults()[0].Fired}, []int{4, 2})
}

func TestProbabilityFollowsTheSeed(t *testing.T) {
	run := func() (failed []int) {
		w := newWorld(t)
		must(w.AddFault(Fault{Probability: 0.25}))
		for i := range 200 {
			if w.member.post(MemberURN, fmt.Sprint(i)).status == 500 {
				failed = append(failed, i)
			}
		}
		return failed
	}
	failed := run()
	equal(t, run(), failed)
	if len(failed) < 30 || len(failed) > 70 {
		t.Errorf("%d of 200 failed; want about 50", len(failed))
	}
}

func TestLogIsBounded(t *testing.T) {
	s := New(Options{})
	for i := range logLength + 5 {
		s.logCall(&call{method: "GET", path: fmt.Sprint("/rest/posts/", i)}, nil)
	}
	equal(t, []any{len(s.Requests()), s.Requests()[0].Path}, []any{logLength, "/rest/posts/5"})
	equal(t, s.Stats().Calls, map[string]int{"GET /rest/posts/{id}": logLength + 5})
}

func TestControlAPI(t *testing.T) {
	w := newWorld(t)
	control := func(path, body string) answer { return w.do("POST", "/sim/"+path, body) }
	control("apps", `{"client_id":"c","products":["community"]}`).want(200)
	control("members", `{"id":"m"}`).want(200)
	control("pages", `{"id":7,"admins":["m"]}`).want(200)
	c := caller{w, control("tokens", `{"client_id":"c","member":"m","expires_in":"1h"}`).at("access_token")}
	control("faults", `{"path":"/rest/posts","phase":"late","status":504}`).want(200)
	c.post(orgPrefix+"7", "Q3 (est.)").want(504)
	w.do("DELETE", "/sim/faults", "").want(200)
	control("faults/commit", "").want(200)
	w.member.post(MemberURN, "Other").want(201)
	posts := w.do("GET", "/sim/posts?author="+orgPrefix+"7", "").want(200, `"text":"Q3 "`, `"cut":true`)
	equal(t, posts.at(), "1")
	control("engagement", `{"post":"`+posts.at("0", "urn")+`","clicks":2}`).want(200)
	control("roles/remove", `{"member":"m"}`).want(200)
	c.post(orgPrefix+"7", "a").want(403)
	control("clock", `{"advance":"1h"}`).want(200, "22:00:00Z")
	c.get("/v2/me").want(401, "EXPIRED")
	control("tokens/revoke", `{"member":"m"}`).want(200, `"tokens":1`)
	c.get("/v2/me").want(401, "REVOKED")

	w.do("PATCH", "/sim/settings", `{"finder_lag":"2s"}`).want(200, `"finder_lag":"2s"`, `"duplicate_check":true`)
	w.do("PATCH", "/sim/settings", `{"duplicate_check":false,"typo":1}`).want(400, "typo")
	equal(t, w.Settings().DuplicateCheck, true)
	control("faults", `{"action":"no_id"}`).want(400, "phase after")
	control("apps", `{"products":["ads"]}`).want(400, "unknown product")
	control("tokens", `{"scopes":["rw_organization_admin"]}`).want(400, "rw_organization_admin")
	w.do("POST", "/sim/tokens", "", "Sec-Fetch-Site", "cross-site").want(403)
}
