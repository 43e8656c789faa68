package linkedin

import (
	"crypto/sha256"
	"encoding/hex"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/connector/connectortest"
	"github.com/postern/postern/plugin/linkedin/internal/sim"
)

var (
	simMemberApp = connector.App{ClientID: sim.MemberClientID, ClientSecret: sim.MemberClientSecret, Profile: "member"}
	simPagesApp  = connector.App{ClientID: sim.PagesClientID, ClientSecret: sim.PagesClientSecret, Profile: "pages"}
)

// world is the connector before the simulator, which judges what it does.
type world struct {
	*Connector
	sim *sim.Sim
}

func newWorld(t *testing.T, settings ...string) world {
	s := sim.New(sim.Options{Seed: 1})
	s.Configure(func(s *sim.Settings) { s.AutoConsent = sim.MemberID })
	server := httptest.NewServer(s)
	t.Cleanup(func() {
		_ = s.Close()
		server.Close()
	})
	return world{sim: s, Connector: configured(t, append([]string{"api_url", server.URL, "auth_url", server.URL}, settings...)...)}
}

// authorize goes through the consent page, as a browser would.
func (w world) authorize(t *testing.T, app connector.App) (connector.ExchangeResult, error) {
	t.Helper()
	const redirect = "http://localhost/oauth/callback" // never visited
	link := must(w.AuthorizeURL(t.Context(), connector.AuthorizeURLRequest{App: app, RedirectURL: redirect, State: "state"}))(t)
	resp := must(w.http.Get(link.URL))(t)
	defer resp.Body.Close()
	callback := must(resp.Location())(t).Query()
	return w.Exchange(t.Context(), connector.ExchangeRequest{App: app, Grant: connector.GrantCode, Callback: callback, RedirectURL: redirect})
}

func (w world) connect(t *testing.T, app connector.App) connector.Session {
	t.Helper()
	got := must(w.authorize(t, app))(t)
	return connector.Session{App: app, Token: got.Token, Account: got.Account.ID}
}

// ready validates and prepares a post.
func (w world) ready(t *testing.T, s connector.Session, p connector.Post) connector.PublishRequest {
	t.Helper()
	equal(t, validate(t, w.Connector, s, p).Problems, nil)
	upload := prepare(s, p)
	equal(t, upload.run(t, w.Connector), nil)
	return connector.PublishRequest{Session: s, Post: p, Checkpoint: upload.Checkpoint}
}

func (w world) publish(t *testing.T, s connector.Session, p connector.Post) sim.Post {
	t.Helper()
	return w.post(t, must(w.Publish(t.Context(), w.ready(t, s, p)))(t).Post.ID)
}

func (w world) post(t *testing.T, urn string) sim.Post {
	t.Helper()
	post, ok := w.sim.Post(urn)
	if !ok {
		t.Fatalf("the simulator has no post %q", urn)
	}
	return post
}

func TestAcceptanceKit(t *testing.T) {
	for _, api := range []string{"posts", "ugc"} {
		t.Run(api, func(t *testing.T) {
			w := newWorld(t)
			connectortest.Run(t, connectortest.Suite{
				New:      func() connector.Connector { return New("test") },
				Platform: w.sim,
				Settings: func(baseURL string) map[string]string {
					return map[string]string{"api_url": baseURL, "auth_url": baseURL, "api": api}
				},
				Session: w.connect(t, simPagesApp),
				Post:    connector.Post{Account: sim.PageURN, Text: "Hello (again)", Media: []connector.Media{jpegFile()}},
			})
		})
	}
}

func TestReadersSeeTheTextAsTyped(t *testing.T) {
	w := newWorld(t)
	s := w.connect(t, simMemberApp)
	for _, text := range []string{
		`Spring hours (Mon to Thu) start soon. END`,
		`a\b [c] {d} <e> *f* ~g~ h|i`,
		`Thanks @Example`,
		`#snake_case #1 {hashtag|\#|x} #Größe #हिन्दी ＃go` + "\n\nEND\\",
		letters(3000),
		strings.Repeat("()", 1500),
	} {
		equal(t, w.publish(t, s, connector.Post{Text: text}).Text, text)
	}

	const tagged = `#Logistics in C#, see https://example.com/a_b?x=1#top`
	got := w.publish(t, s, connector.Post{Text: tagged})
	equal(t, got.Text, tagged)
	equal(t, got.Hashtags, []string{"Logistics"})

	got = w.publish(t, s, connector.Post{Text: `Thanks @[Example Co](urn:li:organization:1001) (again), hi@example.com`})
	equal(t, got.Text, `Thanks Example Co (again), hi@example.com`)
	equal(t, got.Mentions, []sim.Mention{{Name: "Example Co", URN: sim.PageURN}})
}

func TestEveryKindArrives(t *testing.T) {
	for _, author := range []struct {
		api, account string
		app          connector.App
	}{
		{"posts", sim.MemberURN, simMemberApp}, {"posts", sim.PageURN, simPagesApp},
		{"ugc", sim.MemberURN, simMemberApp}, {"ugc", sim.PageURN, simPagesApp},
	} {
		t.Run(author.api+"/"+author.app.Profile, func(t *testing.T) {
			w := newWorld(t, "api", author.api)
			s := w.connect(t, author.app)
			posts := []connector.Post{
				withMedia(gifFile(3)),
				withMedia(jpegFile(), pngFile(1, 1), gifFile(1)),
				withMedia(mp4File(time.Minute, 4<<20+1)),
				linkTo("https://example.com/a_b", "Prices (2027)", nil),
			}
			if author.api == "posts" {
				original := w.publish(t, s, connector.Post{Account: author.account, Text: "Original"})
				posts = append(posts, withMedia(pdfFile()), linkTo("https://example.com", "T", new(jpegFile())),
					pollOf("Which?", 7, "A", "B"), connector.Post{Reshare: original.URN})
			}
			for i, p := range posts {
				p.Account, p.Text = author.account, "Post ("+strconv.Itoa(i)+")"
				req := w.ready(t, s, p)
				got := w.post(t, must(w.Publish(t.Context(), req))(t).Post.ID)
				equal(t, []string{got.Author, got.Text, got.ReshareOf}, []string{p.Account, p.Text, p.Reshare})
				equal(t, got.Poll != nil, p.Poll != nil)
				if p.Link != nil {
					equal(t, got.Link.Title, p.Link.Title)
					if got.Link.Thumbnail != nil {
						got.Media = append(slices.Clip(got.Media), *got.Link.Thumbnail)
					}
				}
				equal(t, slices.EqualFunc(got.Media, filesOf(p), func(got sim.Media, sent connector.Media) bool {
					sum := sha256.Sum256(bytesOf(sent))
					return got.SHA256 == hex.EncodeToString(sum[:])
				}), true)

				if isPage(p.Account) {
					found := must(w.Find(t.Context(), connector.FindRequest{Session: s, Post: p, Checkpoint: req.Checkpoint}))(t).Posts
					equal(t, len(found), 1)
				}
				must(w.Comment(t.Context(), connector.CommentRequest{Session: s, Account: p.Account, RemoteID: got.URN, Text: "Slides (PDF) below"}))(t)
				equal(t, w.post(t, got.URN).Comments[0].Text, "Slides (PDF) below")
				must(w.Delete(t.Context(), connector.DeleteRequest{Session: s, RemoteID: got.URN}))(t)
				equal(t, w.post(t, got.URN).Deleted, true)
			}
		})
	}
}

func TestLostPostIsFoundAndNamedByAResend(t *testing.T) {
	for _, api := range []string{"posts", "ugc"} {
		w := newWorld(t, "api", api)
		s := w.connect(t, simPagesApp)
		req := w.ready(t, s, connector.Post{
			Account: sim.PageURN, Text: `#go (a\b) @[Example Co](urn:li:organization:1001)`, Media: []connector.Media{jpegFile()},
		})
		must(w.sim.AddFault(sim.Fault{Method: http.MethodPost, Times: 1, Phase: sim.After, Action: sim.Drop}))(t)
		since := time.Now().Add(-2 * time.Minute)
		_, err := w.Publish(t.Context(), req)
		equal(t, failsAs(t, err, connector.ClassTransient).MaybeApplied, true)
		want := w.sim.Posts()[0].URN

		w.publish(t, s, connector.Post{Account: sim.PageURN, Text: "Another"})
		w.sim.Configure(func(s *sim.Settings) { s.FinderPageSize = 1 })
		found := must(w.Find(t.Context(), connector.FindRequest{Session: s, Post: req.Post, Checkpoint: req.Checkpoint, Since: since}))(t).Posts
		if len(found) != 1 || found[0].ID != want {
			t.Errorf("%s: found %+v, want %s", api, found, want)
		}
		_, err = w.Publish(t.Context(), req)
		equal(t, failsAs(t, err, connector.ClassDuplicate).Existing.ID, want)
	}
}

func TestMediaThatIsNotReadyIsReportedByPublish(t *testing.T) {
	w := newWorld(t)
	w.sim.Configure(func(s *sim.Settings) { s.ProcessingTime = sim.Duration(time.Hour) })
	req := w.ready(t, w.connect(t, simMemberApp), withMedia(jpegFile()))
	_, err := w.Publish(t.Context(), req)
	failsAs(t, err, connector.ClassNotReady)
	w.sim.Advance(time.Hour)
	must(w.Publish(t.Context(), req))(t)
}

func TestLifeOfAToken(t *testing.T) {
	w := newWorld(t)
	_, err := w.authorize(t, connector.App{ClientID: sim.MemberClientID, ClientSecret: sim.MemberClientSecret, Profile: "pages"})
	failsAs(t, err, connector.ClassForbidden, productCommunity)
	_, err = w.authorize(t, connector.App{ClientID: sim.MemberClientID, ClientSecret: "wrong-secret"})
	failsAs(t, err, connector.ClassBadClient)

	s := w.connect(t, simPagesApp)
	imported := must(w.Exchange(t.Context(), connector.ExchangeRequest{App: s.App, Grant: connector.GrantToken, Token: connector.Token{Access: s.Token.Access}}))(t)
	equal(t, imported.Account.ID, s.Account)
	equal(t, imported.Token.Scopes, s.Token.Scopes)

	w.sim.ExpireTokens(sim.TokenFilter{})
	_, err = w.Check(t.Context(), connector.CheckRequest{Session: s})
	failsAs(t, err, connector.ClassAuth)
	s.Token = must(w.Refresh(t.Context(), connector.RefreshRequest{Session: s}))(t).Token
	equal(t, must(w.Check(t.Context(), connector.CheckRequest{Session: s}))(t).Warnings, nil)

	must(w.Revoke(t.Context(), connector.RevokeRequest{Session: s}))(t)
	_, err = w.Refresh(t.Context(), connector.RefreshRequest{Session: s})
	failsAs(t, err, connector.ClassAuth)
}

func TestSystemUserIsAliveWithoutAMember(t *testing.T) {
	w := newWorld(t)
	added := must(w.sim.AddApp(sim.App{Name: "Batch", ClientCredentials: true, SystemUserID: "7"}))(t)
	app := connector.App{ClientID: added.ClientID, ClientSecret: added.ClientSecret}
	got := must(w.Exchange(t.Context(), connector.ExchangeRequest{App: app, Grant: connector.GrantClientCredentials, Params: map[string]string{paramSystemUser: "7"}}))(t)
	s := connector.Session{App: app, Token: got.Token, Account: got.Account.ID}
	must(w.Check(t.Context(), connector.CheckRequest{Session: s}))(t)
	equal(t, must(w.Accounts(t.Context(), connector.AccountsRequest{Session: s}))(t).Accounts, nil)
}

func TestPagesOnTheDevelopmentTier(t *testing.T) {
	w := newWorld(t)
	added := must(w.sim.AddApp(sim.App{Name: "Trial", Products: []sim.Product{sim.ProductCommunity}, DevelopmentTier: true}))(t)
	w.sim.RemoveRoles(sim.MemberID, 0)
	w.sim.Configure(func(s *sim.Settings) { s.RolePageSizes = []int{10, 7, 6} })
	want := []connector.Account{exampleMember}
	for i := range 22 {
		page := must(w.sim.AddPage(sim.Page{Name: "Page " + strconv.Itoa(i), Admins: []string{sim.MemberID}}))(t)
		want = append(want, connector.Account{ID: page.URN(), Kind: "page", Name: page.Name})
		if i == 9 {
			must(w.sim.AddRole(sim.Role{Member: sim.MemberID, Page: page.ID, Role: "CONTENT_ADMINISTRATOR"}))(t)
		}
	}
	s := w.connect(t, connector.App{ClientID: added.ClientID, ClientSecret: added.ClientSecret, Profile: "pages"})
	equal(t, must(w.Accounts(t.Context(), connector.AccountsRequest{Session: s}))(t).Accounts, want)
}

func TestEditListAndMeasure(t *testing.T) {
	w := newWorld(t)
	s := w.connect(t, simPagesApp)
	for _, author := range []string{sim.PageURN, sim.MemberURN} {
		urn := w.publish(t, s, connector.Post{Account: author, Text: "Before"}).URN
		must(w.Edit(t.Context(), connector.EditRequest{Session: s, RemoteID: urn, Post: connector.Post{Text: "After (2) #go"}}))(t)
		equal(t, w.post(t, urn).Text, "After (2) #go")
		equal(t, w.sim.SetEngagement(urn, sim.Engagement{Impressions: 9, Clicks: 8, Reactions: 7, Comments: 6, Reshares: 5}), nil)
		got := must(w.Metrics(t.Context(), connector.MetricsRequest{Session: s, Account: author, RemoteIDs: []string{urn}}))(t)
		equal(t, got.Posts, []connector.Engagement{figures(urn, 9, 8, 7, 6, 5)})
	}
	equal(t, must(w.ListPosts(t.Context(), connector.ListPostsRequest{Session: s, Account: sim.PageURN}))(t).Posts[0].Text, "After (2) #go")
}

func TestTunnelledCallIsUnderstood(t *testing.T) {
	w := newWorld(t)
	ids := strings.Repeat("1001,", 900) + "1001"
	got := must(w.Call(t.Context(), connector.CallRequest{
		Session: w.connect(t, simPagesApp), ReadOnly: true,
		Request: []byte(`{"method":"batch_get","resource":"organizationsLookup","id":[` + ids + `]}`),
	}))(t)
	contains(t, string(got.Body), "Example Co")
	requests := w.sim.Requests()
	equal(t, requests[len(requests)-1].Tunnelled, true)
}

func TestWebhookFromSubscriptionToNotification(t *testing.T) {
	w := newWorld(t)
	added := must(w.sim.AddApp(sim.App{Name: "Hooks", Products: []sim.Product{sim.ProductCommunity}}))(t)
	s := w.connect(t, connector.App{
		ClientID: added.ClientID, ClientSecret: added.ClientSecret, Profile: "pages",
		Options: map[string]string{optionApplicationID: strconv.FormatInt(added.ID, 10)},
	})
	received := make(chan connector.Notification, 1)
	hook := httptest.NewServer(http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		got, err := w.Receive(r.Context(), connector.ReceiveRequest{App: s.App, Method: r.Method, Query: r.URL.Query(), Header: r.Header, Body: body})
		equal(t, err, nil)
		for _, n := range got.Notifications {
			received <- n
		}
		rw.Header().Set("Content-Type", got.ContentType)
		_, _ = rw.Write(got.Body)
	}))
	defer hook.Close()

	req := connector.SubscribeRequest{Session: s, Account: sim.PageURN, URL: hook.URL}
	must(w.Subscribe(t.Context(), req))(t)
	urn := w.publish(t, s, connector.Post{Account: sim.PageURN, Text: "Hello"}).URN
	must(w.sim.Notify(sim.Notification{Post: urn, Text: "Nice"}))(t)
	if len(received) != 1 {
		t.Fatal("nothing was delivered")
	}
	got := <-received
	equal(t, []string{got.Type, got.Account, got.RemoteID}, []string{"comment", sim.PageURN, urn})

	must(w.Unsubscribe(t.Context(), req))(t)
	equal(t, len(must(w.sim.Notify(sim.Notification{Post: urn}))(t)), 0)
}
