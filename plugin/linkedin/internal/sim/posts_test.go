package sim

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"
)

func TestCreateRefusals(t *testing.T) {
	w := newWorld(t)
	poll := func(options string) string {
		return `"content":{"poll":{"question":"Which?","settings":{"duration":"ONE_DAY"},"options":[` + options + `]}}`
	}
	w.member.post(MemberURN, strings.Repeat(`\(\)`, 1500)).want(201)
	w.member.post(MemberURN, strings.Repeat("a", 2999)+"🚀").want(400, "(3001 characters)")
	w.member.post(MemberURN, " ").want(400, "BLANK")
	w.member.post(PageURN, "a").want(400, "Organization permissions")
	w.member.post(personPrefix+"other", "a").want(403)
	w.pages.post(orgPrefix+"1003", "a").want(403)
	w.pages.post(PageURN, "a", `"visibility":"CONNECTIONS"`).want(400)
	w.member.post(MemberURN, "a", `"lifecycleState":"DRAFT"`).want(400)
	w.member.post(MemberURN, "a", `"scheduledAt":1`).want(422, "scheduledAt")
	w.member.call("POST", "/rest/posts", "{}").want(422)
	w.member.call("POST", "/rest/posts", "{").want(400)
	w.member.post(MemberURN, "a", `"content":{}`).want(422)
	w.member.post(MemberURN, "a", poll(`{"text":"A"}`)).want(400, "2 to 4")
	w.member.post(MemberURN, "a", poll(`{"text":"A"},{"text":"`+strings.Repeat("b", 31)+`"}`)).want(400, "TOO_LONG")
	w.member.post(MemberURN, "a", `"content":{"article":{"source":"https://example.com"}}`).want(400, "title")
	w.member.post(MemberURN, "a", `"reshareContext":{"parent":"urn:li:share:1"}`).want(400)
	equal(t, w.Stats().Posts, 1)

	parent := w.member.post(MemberURN, "a", poll(`{"text":"A"},{"text":"B"}`)).id()
	reshare := w.pages.post(PageURN, "", `"reshareContext":{"parent":"`+parent+`"}`).id()
	equal(t, w.pages.get("/rest/posts/"+enc(reshare)).at("reshareContext", "root"), parent)
}

func TestReadEditDelete(t *testing.T) {
	w := newWorld(t)
	w.member.get("/rest/posts/"+enc(w.member.post(MemberURN, "Mine").id())).want(403, "partnerApiPostsExternal.GET.20260901")

	urn := w.pages.post(PageURN, "Hi #go (cut)").id()
	path := "/rest/posts/" + enc(urn)
	equal(t, w.pages.get(path).at("commentary"), `Hi {hashtag|\#|go} `)
	const patch = `{"patch":{"$set":{"commentary":"\\<b\\>New"}}}`
	w.pages.call("POST", path, patch).want(400, "PARTIAL_UPDATE")
	w.pages.call("POST", path, `{"patch":{"$set":{"visibility":"PUBLIC"}}}`, "X-Restli-Method", "PARTIAL_UPDATE").want(422)
	w.pages.call("POST", path, patch, "X-Restli-Method", "PARTIAL_UPDATE").want(204)
	w.do("GET", "/feed", "").want(200, "&lt;b&gt;New", "Example Co", "edited")

	w.member.call("DELETE", path, "").want(400)
	w.pages.call("DELETE", path, "").want(204)
	w.pages.call("DELETE", path, "").want(204)
	w.pages.get(path).want(404)
	w.do("GET", "/feed/update/"+urn+"/", "").want(404)
}

func TestDuplicateCheck(t *testing.T) {
	w := newWorld(t)
	var senders sync.WaitGroup
	for range 20 {
		senders.Go(func() { w.member.post(MemberURN, "Once") })
	}
	senders.Wait()
	equal(t, []int{w.Stats().Posts, w.Stats().Duplicates}, []int{1, 19})

	urn := w.Posts()[0].URN
	w.pages.post(PageURN, "Once").want(201)
	w.member.call("DELETE", "/rest/posts/"+enc(urn), "").want(204)
	w.Advance(10*time.Minute - time.Second)
	w.member.post(MemberURN, "Once").want(422, "duplicate of "+urn, "DUPLICATE_POST")
	w.Advance(time.Second)
	w.member.post(MemberURN, "Once").want(201)
	w.Configure(func(s *Settings) { s.DuplicateCheck = false })
	w.member.post(MemberURN, "Once").want(201)
}

// walk follows a finder's links, and returns one field of each element, by page.
func (c caller) walk(path, field string) (pages [][]string) {
	for {
		got, page := c.get(path).want(200), []string{}
		for i := 0; fmt.Sprint(i) != got.at("elements"); i++ {
			page = append(page, got.at("elements", fmt.Sprint(i), field))
		}
		if pages = append(pages, page); got.at("paging", "links") == "0" {
			return pages
		}
		path = got.at("paging", "links", "0", "href")
	}
}

func TestFinder(t *testing.T) {
	w := newWorld(t)
	w.Configure(func(s *Settings) { s.FinderPageSize, s.FinderLag = 2, Duration(2*time.Second) })
	for _, text := range []string{"a", "b", "c", "d"} {
		w.pages.post(PageURN, text).want(201)
		w.Advance(time.Second)
	}
	path := "/rest/posts?q=author&author=" + enc(PageURN)
	equal(t, w.pages.walk(path, "commentary"), [][]string{{"c", "b"}, {"a"}})
	w.pages.call("POST", "/rest/posts/"+enc(w.Posts()[0].URN), `{"patch":{"$set":{"commentary":"A"}}}`, "X-Restli-Method", "PARTIAL_UPDATE").want(204)
	w.Advance(time.Second)
	equal(t, w.pages.walk(path, "commentary"), [][]string{{"A", "d"}, {"c", "b"}})
	equal(t, w.pages.walk(path+"&sortBy=CREATED", "commentary"), [][]string{{"d", "c"}, {"b", "A"}})
	w.pages.get(path + "&count=101").want(400)
	w.pages.get("/rest/posts?q=author&author="+enc(MemberURN)).want(403, "FINDER-author")
}

func TestQuotasClearAtMidnight(t *testing.T) {
	for message, limit := range map[string]func(*Settings){
		"APPLICATION DAY":              func(s *Settings) { s.AppQuota = 1 },
		"APPLICATION_AND_MEMBER DAY":   func(s *Settings) { s.MemberQuota = 1 },
		"share limit has been reached": func(s *Settings) { s.ShareQuota = 1 },
	} {
		w := newWorld(t)
		w.Configure(limit)
		w.member.post(MemberURN, "a").want(201)
		w.Advance(3*time.Hour - time.Second)
		equal(t, w.member.post(MemberURN, "b").want(429, message).header.Get("Retry-After"), "")
		w.member.get("/v2/userinfo").want(200)
		w.Advance(time.Second)
		w.member.post(MemberURN, "b").want(201)
	}
}

func BenchmarkCreate(b *testing.B) {
	w := newWorld(b)
	for i := 0; b.Loop(); i++ {
		req := httptest.NewRequest(http.MethodPost, "/rest/posts", strings.NewReader(postJSON(PageURN, fmt.Sprint("Post #n", i))))
		req.Header.Set("Authorization", "Bearer "+w.pages.token)
		req.Header.Set("Linkedin-Version", "202609")
		rec := httptest.NewRecorder()
		if w.ServeHTTP(rec, req); rec.Code != 201 {
			b.Fatal(rec.Body)
		}
	}
}
