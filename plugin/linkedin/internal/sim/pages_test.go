package sim

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"
	"time"
)

func TestRolesInShortPages(t *testing.T) {
	w := newWorld(t)
	for range 19 {
		must(w.AddPage(Page{Admins: []string{MemberID}}))
	}
	must(w.AddRole(Role{Member: MemberID, Page: 1001, Role: "CURATOR"}))
	w.Configure(func(s *Settings) { s.RolePageSizes = []int{10, 7, 6} })
	pages := w.pages.walk("/rest/organizationAcls?q=roleAssignee&count=100", "organization")
	equal(t, []int{len(pages), len(pages[0]), len(pages[1]), len(pages[2])}, []int{3, 10, 7, 6})
	equal(t, len(sortedSet(slices.Concat(pages...))), 22)
	equal(t, w.pages.walk("/rest/organizationAcls?q=roleAssignee&role=CURATOR", "organization"), [][]string{{PageURN}})
	w.member.get("/rest/organizationAcls?q=roleAssignee").want(403)
}

func TestPageLookups(t *testing.T) {
	w := newWorld(t)
	w.pages.get("/rest/organizations/1001").want(200, `"id":1001`)
	w.pages.get("/rest/organizations/1002").want(403)
	w.pages.get("/rest/organizations?ids=List(1001,1002)").want(200, "Example Co", `"1002":403`)
	w.pages.get("/rest/organizationsLookup?ids=List(1002,9)").want(200, "Example Labs", `"9":404`)
	w.pages.get("/rest/organizations?q=vanityName&vanityName=example-labs").want(200, "Example Labs")
	w.pages.get("/rest/networkSizes/"+enc(PageURN)+"?edgeType=COMPANY_FOLLOWED_BY_MEMBER").want(200, "120")
	app := must(w.AddApp(App{Products: []Product{ProductCommunity}, DevelopmentTier: true}))
	w.mint(TokenRequest{ClientID: app.ClientID}).get("/rest/organizationsLookup?ids=List(1002)").want(403, "BATCH_GET")
}

func (c caller) comment(base, actor, urn string) answer {
	return c.call("POST", base+"/socialActions/"+enc(urn)+"/comments",
		fmt.Sprintf(`{"actor":%q,"object":%q,"message":{"text":"Slides (PDF)"}}`, actor, urn))
}

func TestComments(t *testing.T) {
	w := newWorld(t)
	w.Configure(func(s *Settings) { s.CommentLag, s.CommentsPerMinute = Duration(time.Second), 1 })
	urn := w.member.post(MemberURN, "a").id()
	w.member.comment("/rest", MemberURN, urn).want(403, "partnerApiSocialActions.CREATE")
	w.member.comment("/v2", MemberURN, urn).want(404, "Unable to obtain activity")
	w.Advance(time.Second)
	id := w.member.comment("/v2", MemberURN, urn).id()
	w.member.comment("/v2", MemberURN, urn).want(429, "Comment create throttled")
	before := w.Posts()[0]
	w.member.call("DELETE", "/v2/socialActions/"+enc(urn)+"/comments/"+id, "").want(204)
	equal(t, []any{before.Comments[0].Text, len(w.Posts()[0].Comments)}, []any{"Slides (PDF)", 0})
}

func TestEngagement(t *testing.T) {
	w := newWorld(t)
	busy, quiet, own := w.pages.post(PageURN, "a").id(), w.pages.post(PageURN, "b").id(), w.pages.post(MemberURN, "c").id()
	for _, urn := range []string{busy, own} {
		equal(t, w.SetEngagement(urn, Engagement{Impressions: 100, Reactions: 3}), nil)
	}
	w.pages.comment("/rest", PageURN, busy).want(201, "commentUrn")
	react := func(kind string) answer {
		return w.pages.call("POST", "/rest/reactions?actor="+enc(PageURN), `{"root":"`+busy+`","reactionType":"`+kind+`"}`)
	}
	react("MAYBE").want(400)
	react("PRAISE").want(201)

	statistics := "/rest/organizationalEntityShareStatistics?q=organizationalEntity&organizationalEntity=" + enc(PageURN)
	got := w.pages.get(statistics+"&shares=List("+enc(busy)+","+enc(quiet)+")").want(200, `"likeCount":4`, `"commentCount":1`, `"engagement":0.05`)
	equal(t, got.at("elements"), "1")
	w.pages.get(statistics + "&ugcPosts=List(" + enc(busy) + ")").want(400)
	w.pages.get("/rest/socialMetadata/"+enc(busy)).want(200, "PRAISE", `"topLevelCount":1`)
	w.pages.get("/rest/socialMetadata/" + enc(own)).want(403)
	w.pages.call("DELETE", "/rest/reactions/(actor:"+enc(PageURN)+",entity:"+enc(busy)+")", "").want(204)
	w.pages.get(statistics).want(200, `"likeCount":3`)

	analytics := "/rest/memberCreatorPostAnalytics?q=entity&entity=(share:" + enc(own) + ")&queryType="
	equal(t, w.pages.get(analytics+"IMPRESSION").at("elements", "0", "count"), "100")
	w.pages.get(analytics+"LINK_CLICKS", "Linkedin-Version", "202603").want(400)
	w.pages.get(analytics + "MEMBERS_REACHED&aggregation=DAILY").want(400)
	w.member.get(analytics + "IMPRESSION").want(403)
}

func TestSignature(t *testing.T) {
	equal(t, sign("example-secret", `hmacsha256={"notifications":[]}`), "294f7d4e40d363cfa332463873c5617df908da12116dcf0efaf96b03fd29c287")
}

func TestWebhooks(t *testing.T) {
	w := newWorld(t)
	received := make(chan answer, 2)
	hook := httptest.NewServer(http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPost {
			received <- answer{t, 200, r.Header, string(must(io.ReadAll(r.Body)))}
			return
		}
		code := r.FormValue("challengeCode")
		ok(object{"challengeCode": code, "challengeResponse": sign(r.URL.Path[1:], code)}).write(rw)
	}))
	defer hook.Close()
	key := "/rest/eventSubscriptions/(developerApplication:" + enc("urn:li:developerApplication:555") +
		",user:" + enc(MemberURN) + ",entity:" + enc(PageURN) + ",eventType:" + socialEvents + ")"
	w.pages.call("PUT", key, `{"webhook":"`+hook.URL+`/wrong"}`).want(400, "challenge")
	w.pages.get(key).want(404)
	w.pages.call("PUT", key, `{"webhook":"`+hook.URL+`/`+PagesClientSecret+`"}`).want(204)
	w.pages.get("/rest/eventSubscriptions?q=subscriberAndEventType&eventType="+socialEvents).want(200, hook.URL)

	urn := w.pages.post(PageURN, "a").id()
	sent := must(w.Notify(Notification{Post: urn, Text: "Nice"}))
	equal(t, sent[0].Status, 200)
	got := (<-received).want(200, fmt.Sprint(sent[0].ID), `"sourcePost":"urn:li:activity:`, urn, "Nice")
	equal(t, got.header.Get("X-Li-Signature"), sign(PagesClientSecret, "hmacsha256="+got.body))

	w.RevokeTokens(TokenFilter{ClientID: PagesClientID})
	equal(t, len(must(w.Notify(Notification{Post: urn}))), 0)
}

// These guards are tried as plain functions, so that a broken one dials nothing.
func TestLoopbackGuards(t *testing.T) {
	for text, want := range map[string]bool{
		"http://localhost:1/a": true, "https://[::1]/": true, "http://127.0.0.2": true,
		"http://localhost.example.com": false, "http://127.0.0.1@example.com": false, "ftp://localhost": false, "": false,
	} {
		equal(t, loopbackURL(text), want)
	}
	equal(t, onlyLoopback("tcp", "127.0.0.1:1", nil), nil)
	equal(t, onlyLoopback("tcp", "192.0.2.1:1", nil) != nil, true)
}
