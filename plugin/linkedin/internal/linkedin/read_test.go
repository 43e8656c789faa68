package linkedin

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/connector"
)

// pageOf is a page of results. Next is where the following one starts, or zero.
func pageOf(next int, elements ...string) http.HandlerFunc {
	link := ""
	if next > 0 {
		link = fmt.Sprintf(`{"rel":"next","href":"/rest/x?start=%d&count=10"}`, next)
	}
	return reply(200, `{"paging":{"count":10,"links":[`+link+`]},"elements":[`+strings.Join(elements, ",")+`]}`)
}

func roles(from, to int) (elements []string) {
	for id := from; id <= to; id++ {
		elements = append(elements, fmt.Sprintf(`{"organization":"urn:li:organization:%d","role":"ADMINISTRATOR","state":"APPROVED"}`, id))
	}
	return elements
}

func TestAccountsAcrossShortPagesWithoutBatchGets(t *testing.T) {
	f := newFake(t)
	f.on("GET /v2/me", reply(200, `{"id":"aB3_x-9QzK","localizedFirstName":"Example","localizedLastName":"Member"}`))
	f.on("GET /rest/organizationAcls", pageOf(10, roles(1, 10)...), pageOf(20, roles(11, 17)...), pageOf(0, roles(17, 22)...))
	f.on("GET /rest/organizationsLookup", denied)
	f.on("GET /rest/organizations/", reply(200, `{"id":1,"localizedName":"Example Co"}`))
	f.on("GET /rest/organizations/2", reply(500, ""))
	got := must(f.Accounts(t.Context(), connector.AccountsRequest{Session: admin}))(t).Accounts
	equal(t, len(got), 1+22)
	equal(t, got[:3], []connector.Account{
		exampleMember,
		{ID: "urn:li:organization:1", Kind: "page", Name: "Example Co"},
		{ID: "urn:li:organization:2", Kind: "page", Name: "urn:li:organization:2"},
	})
	contains(t, f.requests("GET /rest/organizationAcls")[2].line, "q=roleAssignee&start=20")
}

func TestAccountsAreOnlyPagesThatTakePosts(t *testing.T) {
	f := newFake(t)
	f.on("GET /v2/me", denied)
	f.on("GET /v2/userinfo", denied)
	f.on("GET /rest/organizationAcls", pageOf(10, // the same page for ever
		`{"organizationTarget":"urn:li:organization:1","role":"CONTENT_ADMINISTRATOR","state":"APPROVED"}`,
		`{"organizationalTarget":"urn:li:organization:2","role":"ADMINISTRATOR"}`,
		`{"organization":"urn:li:organization:3","role":"ANALYST","state":"APPROVED"}`,
		`{"organization":"urn:li:organization:4","role":"ADMINISTRATOR","state":"REVOKED"}`))
	f.on("GET /rest/organizationsLookup", reply(200, `{"results":{"1":{"localizedName":"One"},"2":{"vanityName":"two"}}}`))
	equal(t, must(f.Accounts(t.Context(), connector.AccountsRequest{Session: admin}))(t).Accounts, []connector.Account{
		{ID: me, Kind: "member", Name: me},
		{ID: "urn:li:organization:1", Kind: "page", Name: "One"},
		{ID: "urn:li:organization:2", Kind: "page", Name: "two"},
	})
	equal(t, len(f.requests("GET /rest/organizationAcls")), 2)
}

func TestPagesThatCannotBeListedAreNotReportedAsNone(t *testing.T) {
	s := admin
	s.Token.Scopes = []string{scopeBasicProfile, scopeMemberWrite, scopePageWrite}
	_, err := newFake(t).Accounts(t.Context(), connector.AccountsRequest{Session: s})
	failsAs(t, err, connector.ClassUnsupported, "listing pages", scopePageAdmin)
}

func stored(id, createdAt int, state, commentary, image string) string {
	return fmt.Sprintf(`{"id":"urn:li:share:%d","createdAt":%d,"lifecycleState":%q,"commentary":%q,"content":{"media":{"id":%q}}}`,
		id, createdAt, state, commentary, image)
}

func TestFind(t *testing.T) {
	const text, image = `Hi {hashtag|\#|go} \(now\)`, "urn:li:image:I1"
	f := newFake(t)
	f.on("GET /rest/posts",
		pageOf(10,
			stored(9, 9000, "PUBLISH_FAILED", text, image),
			stored(8, 8000, "PUBLISHED", text, "urn:li:image:Other"),
			stored(7, 7000, "PUBLISHED", text, ""),
			stored(6, 6000, "PUBLISHED", "Hi", image),
			stored(5, 5000, "PUBLISH_REQUESTED", text, image)),
		pageOf(20,
			stored(5, 5000, "PUBLISH_REQUESTED", text, image),
			stored(4, 4000, "PUBLISHED", text, image),
			stored(3, 3999, "PUBLISHED", text, image)))
	got := must(f.Find(t.Context(), connector.FindRequest{
		Session:    admin,
		Post:       connector.Post{Account: myPage, Text: "Hi #go (now)", Media: []connector.Media{jpegFile()}},
		Checkpoint: uploaded(image),
		Since:      time.UnixMilli(4000),
	}))(t)
	var ids []string
	for _, p := range got.Posts {
		ids = append(ids, p.ID)
	}
	equal(t, ids, []string{"urn:li:share:4", "urn:li:share:5"})
	const finder = "GET /rest/posts?q=author&author=urn%3Ali%3Aorganization%3A42&viewContext=AUTHOR&sortBy=CREATED"
	equal(t, f.lines(), []string{finder + "&start=0&count=100", finder + "&start=10&count=100"})
}

func TestReadsThatATokenMayNotMakeAreUnsupported(t *testing.T) {
	f := newFake(t)
	_, err := f.Find(t.Context(), connector.FindRequest{Session: member})
	failsAs(t, err, connector.ClassUnsupported, scopeMemberRead)
	_, err = f.ListPosts(t.Context(), connector.ListPostsRequest{Session: member, Account: myPage})
	failsAs(t, err, connector.ClassUnsupported, scopePageRead)
	_, err = f.Metrics(t.Context(), connector.MetricsRequest{Session: member, RemoteIDs: []string{aPost}})
	failsAs(t, err, connector.ClassUnsupported, scopeMemberAnalytics)

	f.on("GET /rest/", denied)
	_, err = f.Find(t.Context(), connector.FindRequest{Session: admin, Post: connector.Post{Account: myPage}})
	failsAs(t, err, connector.ClassUnsupported, "403")
	_, err = f.Metrics(t.Context(), connector.MetricsRequest{Session: admin, Account: myPage, RemoteIDs: []string{aPost}})
	failsAs(t, err, connector.ClassUnsupported, "403")
}

func TestListPosts(t *testing.T) {
	f := newFake(t)
	f.on("GET /rest/posts", pageOf(7, stored(7001, 5000, "PUBLISHED", `{hashtag|\#|go} \(now\)`, "")))
	req := connector.ListPostsRequest{Session: admin, Account: myPage, Limit: 500, Cursor: "5"}
	equal(t, must(f.ListPosts(t.Context(), req))(t), connector.ListPostsResult{
		Next:  "7",
		Posts: []connector.RemotePost{{ID: aPost, URL: remotePost(aPost).URL, Text: "#go (now)", CreatedAt: time.UnixMilli(5000)}},
	})
	contains(t, f.last().line, "start=5&count=100")
	req.Cursor = "x"
	_, err := f.ListPosts(t.Context(), req)
	failsAs(t, err, connector.ClassInvalid, "cursor")
}

func TestPagingWithoutLinks(t *testing.T) {
	for body, want := range map[string]int{
		`{"elements":[1,2],"paging":{"count":2}}`:              2,
		`{"elements":[1],"paging":{"count":2}}`:                0,
		`{"elements":[1],"paging":{"total":5,"links":[]}}`:     1,
		`{"elements":[1,2],"paging":{"count":2,"links":[]}}`:   0,
		`{"elements":[1],"paging":{"links":[{"rel":"next"}]}}`: 1,
	} {
		page := must(decode[collection[int]](nil, answer{body: []byte(body)}))(t)
		if got := page.next(0, 100); got != want {
			t.Errorf("%s: next is %d, want %d", body, got, want)
		}
	}
}

func figures(id string, impressions, clicks, reactions, comments, reshares int64) connector.Engagement {
	return connector.Engagement{RemoteID: id, Impressions: &impressions, Clicks: &clicks, Reactions: &reactions, Comments: &comments, Reshares: &reshares}
}

func TestPageMetrics(t *testing.T) {
	f := newFake(t)
	f.on("GET /rest/organizationalEntityShareStatistics", pageOf(0,
		`{"share":"`+aPost+`","totalShareStatistics":{"impressionCount":100,"clickCount":5,"likeCount":-1,"commentCount":2,"shareCount":3}}`), denied)
	f.on("GET /rest/socialMetadata/", reply(200, `{"commentSummary":{"count":4},"reactionSummaries":{"LIKE":{"count":7},"PRAISE":{"count":1}}}`))
	req := connector.MetricsRequest{Session: admin, Account: myPage, RemoteIDs: []string{aPost, "urn:li:ugcPost:2", "urn:li:share:3"}}
	equal(t, must(f.Metrics(t.Context(), req))(t).Posts, []connector.Engagement{figures(aPost, 100, 5, 0, 2, 3), figures("urn:li:share:3", 0, 0, 0, 0, 0)})
	contains(t, f.last().line, "&shares=List(urn%3Ali%3Ashare%3A7001,urn%3Ali%3Ashare%3A3)")

	// A content administrator is refused the statistics.
	req.RemoteIDs = req.RemoteIDs[1:]
	equal(t, must(f.Metrics(t.Context(), req))(t), connector.MetricsResult{
		Requests: 2,
		Posts:    []connector.Engagement{{RemoteID: "urn:li:ugcPost:2", Reactions: new(int64(8)), Comments: new(int64(4))}},
	})
	contains(t, f.lines()[1], "&ugcPosts=List(urn%3Ali%3AugcPost%3A2)")
}

func TestMemberMetrics(t *testing.T) {
	const id = "urn:li:ugcPost:2"
	withoutClicks := figures(id, 10, 0, 8, 7, 7)
	withoutClicks.Clicks = nil
	for version, want := range map[string]connector.MetricsResult{
		"202604": {Requests: 5, Posts: []connector.Engagement{figures(id, 10, 11, 8, 7, 7)}},
		"202603": {Requests: 4, Posts: []connector.Engagement{withoutClicks}},
	} {
		f := newFake(t, "api_version", version)
		f.on("GET /rest/memberCreatorPostAnalytics", func(w http.ResponseWriter, r *http.Request) {
			pageOf(0, fmt.Sprintf(`{"count":%d}`, len(r.FormValue("queryType"))))(w, r)
		})
		equal(t, must(f.Metrics(t.Context(), connector.MetricsRequest{Session: admin, Account: me, RemoteIDs: []string{id, aPost}}))(t), want)
		contains(t, f.last().line, "q=entity&entity=(ugc:urn%3Ali%3AugcPost%3A2)")
	}
}
