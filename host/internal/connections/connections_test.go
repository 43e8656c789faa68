package connections_test

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/connections"
	"github.com/postern/postern/host/internal/coretest"
)

const (
	hour = time.Hour
	day  = 24 * time.Hour
)

var admin = coretest.Admin

// scene is a host with one connection, and no jitter.
type scene struct {
	*coretest.Host
	id    string
	start time.Time
}

func play(t *testing.T, test func(*testing.T, *scene), setup ...func(*coretest.Host)) {
	t.Helper()
	coretest.Run(t, func(t *testing.T, h *coretest.Host) {
		test(t, &scene{Host: h, id: h.Connect(admin, "member").ID, start: time.Now()})
	}, append(setup, func(h *coretest.Host) { h.Settings.Retry.Jitter, h.Settings.Retention.Events = 0, 1000*day })...)
}

func refreshable(h *coretest.Host) { h.Platform.Refreshable = true }

// unchecked keeps health checks, which fall at random times, out of the way.
func unchecked(h *coretest.Host) { h.Settings.Health.Every = 100 * 365 * day }

func refuse(class connector.Class) coretest.Interceptor {
	return coretest.Refuse(coretest.Fault(class))
}

func (s *scene) want(status api.ConnectionStatus, reason string) api.Connection {
	s.T.Helper()
	c := coretest.Must(s.Connections.Get(s.T.Context(), admin, s.id))(s.T)
	if c.Status != status || !strings.Contains(c.Reason, reason) {
		s.T.Fatalf("the connection is %s (%s); want %s (%s)", c.Status, c.Reason, status, reason)
	}
	return c
}

func (s *scene) wantCalls(method string, want ...time.Duration) {
	s.T.Helper()
	if got := coretest.Offsets(s.start, s.Platform.Calls(method)); !slices.Equal(got, want) {
		s.T.Errorf("%s was called at %v; want %v", method, got, want)
	}
}

func (s *scene) wantEvents(eventType string, want ...time.Duration) {
	s.T.Helper()
	var got []time.Duration
	for _, event := range s.Raised(eventType) {
		got = append(got, event.At.Sub(s.start))
	}
	if !slices.Equal(got, want) {
		s.T.Errorf("%s was raised at %v; want %v", eventType, got, want)
	}
}

// token is what a call through the connection would carry.
func (s *scene) token() (token connector.Token) {
	s.T.Helper()
	c := coretest.Must(s.Connections.LoadLive(s.T.Context(), admin.Tenant, s.id))(s.T)
	err := s.Connections.Use(s.T.Context(), c, connections.Normal, func(_ context.Context, session connections.Session) error {
		token = session.Token
		return nil
	})
	return coretest.Must(token, err)(s.T)
}

// authorize starts a trip to the consent page, and gives the query that brings
// the browser back as account.
func (s *scene) authorize(in api.AuthorizeInput, account string) (id string, back url.Values) {
	s.T.Helper()
	a := coretest.Must(s.Connections.Authorize(s.T.Context(), admin, in))(s.T)
	return a.ID, url.Values{"state": {coretest.Must(url.Parse(a.URL))(s.T).Query().Get("state")}, "code": {account}}
}

func TestAStateWorksOnceAndForHalfAnHour(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		ctx := t.Context()
		id, back := s.authorize(api.AuthorizeInput{App: "app"}, "member")
		coretest.Must(s.Connections.Callback(ctx, back))(t)
		if a := coretest.Must(s.Connections.Authorization(ctx, admin, id))(t); a.State != api.AuthorizationDone || a.Connection != s.id {
			t.Errorf("the authorization is %+v; want it done, with %s", a, s.id)
		}
		coretest.Refusal(s.Connections.Callback(ctx, back))(t, http.StatusUnauthorized, "has been used")
		coretest.Refusal(s.Connections.Callback(ctx, url.Values{}))(t, http.StatusUnauthorized, "unknown")

		id, back = s.authorize(api.AuthorizeInput{App: "app"}, "member")
		s.Pass(31 * time.Minute)
		coretest.Refusal(s.Connections.Callback(ctx, back))(t, http.StatusUnauthorized, "expired")
		if a := coretest.Must(s.Connections.Authorization(ctx, admin, id))(t); a.State != api.AuthorizationFailed {
			t.Errorf("the expired authorization is %s", a.State)
		}
		s.Pass(day)
		coretest.Refusal(s.Connections.Authorization(ctx, admin, id))(t, http.StatusNotFound, id)
	})
}

func TestAnAuthorizationThatFailsSaysWhyAndChangesNothing(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		_, back := s.authorize(api.AuthorizeInput{App: "app", Connection: s.id}, "stranger")
		if o := coretest.Must(s.Connections.Callback(t.Context(), back))(t); o.State != api.AuthorizationFailed || !strings.Contains(o.Error, "stranger") {
			t.Errorf("reconnecting as another account gave %+v", o)
		}
		s.Platform.Intercept("Exchange", coretest.Refuse(connector.Errorf(connector.ClassInvalid, "add the product")))
		_, back = s.authorize(api.AuthorizeInput{App: "app"}, "member")
		if o := coretest.Must(s.Connections.Callback(t.Context(), back))(t); o.State != api.AuthorizationFailed || o.Error != "add the product" {
			t.Errorf("a refused scope gave %+v", o)
		}
		if all := coretest.Must(s.Connections.List(t.Context(), admin, api.Page{}))(t).Items; len(all) != 1 || s.token().Access != "access-token-1" {
			t.Errorf("the connections are now %+v", all)
		}
	})
}

func TestOneAccountUnderTwoAppsIsTwoConnections(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		coretest.Must(s.Apps.Create(t.Context(), admin, api.AppInput{Name: "pages", ClientID: "id", ClientSecret: "secret"}))(t)
		_, back := s.authorize(api.AuthorizeInput{App: "pages"}, "member")
		if o := coretest.Must(s.Connections.Callback(t.Context(), back))(t); o.Connection == "" || o.Connection == s.id {
			t.Errorf("the second app gave %+v", o)
		}
		coretest.Refusal(s.Connections.Authorize(t.Context(), admin, api.AuthorizeInput{App: "pages", Connection: s.id}))(t, http.StatusUnprocessableEntity, "belongs to")
	})
}

func TestReturnToIsAWebAddressOrAPath(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		for target, ok := range map[string]bool{
			"https://app.test/done": true, "/console": true, "//app.test": false, `/\app.test`: false, "javascript:void(0)": false, "done": false, "/\t/app.test": false,
		} {
			if _, err := s.Connections.Authorize(t.Context(), admin, api.AuthorizeInput{App: "app", ReturnTo: target}); (err == nil) != ok {
				t.Errorf("%q gave %v", target, err)
			}
		}
	})
}

func TestConnectingWithoutABrowser(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		for words, in := range map[string]api.ConnectionInput{
			"give the token":          {App: "app", Grant: "token", AccessToken: " "},
			"params go with":          {App: "app", Grant: "token", AccessToken: "t", Params: map[string]string{"a": "b"}},
			"choose token or":         {App: "app", Grant: "password"},
			"fetches its own token":   {App: "app", Grant: "client_credentials", AccessToken: "t"},
			"give an app's id or nam": {Grant: "client_credentials"},
		} {
			coretest.Refusal(s.Connections.Connect(t.Context(), admin, in))(t, http.StatusUnprocessableEntity, words)
		}
		in := api.ConnectionInput{App: "app", Grant: "token", AccessToken: "brought-in"}
		s.Platform.Intercept("Exchange", coretest.InTurn(refuse(connector.ClassAuth)))
		coretest.Refusal(s.Connections.Connect(t.Context(), admin, in))(t, http.StatusUnprocessableEntity, "says auth")
		if c := coretest.Must(s.Connections.Connect(t.Context(), admin, in))(t); c.ID != s.id || !c.ExpiresAt.Equal(s.start.Add(60*day)) {
			t.Errorf("the token gave %+v; want %s, with the expiry that the platform reports", c, s.id)
		}
	})
}

func TestAPostAsAnAccountThatTheTokenLacksIsRefused(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		in := coretest.Text(s.want(api.Healthy, ""), "Hello")
		in.Account = "someone-elses-page"
		for range 3 {
			coretest.Refusal(s.Posts.Submit(t.Context(), admin, in, ""))(t, http.StatusUnprocessableEntity, in.Account)
		}
		s.wantCalls("Accounts", 0)

		s.Platform.Intercept("Accounts", refuse(connector.ClassUnreachable))
		in.Account = coretest.Page
		s.Submit(in) // a page that is known needs no platform
	})
}

func TestDisconnectingRevokesForgetsAndCancels(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		in := coretest.Text(s.want(api.Healthy, ""), "Hello")
		in.At = coretest.In(hour)
		post := s.Submit(in)
		for range 2 {
			coretest.Must(s.Connections.Disconnect(t.Context(), admin, s.id))(t)
		}
		s.Pass(90 * day)
		s.want(api.Disconnected, "")
		if c := coretest.Must(s.Connections.Get(t.Context(), admin, s.id))(t); !c.ExpiresAt.IsZero() || !c.ReconnectBy.IsZero() || c.Refreshable {
			t.Errorf("it still describes a token: %+v", c)
		}
		s.wantCalls("Revoke", 0)
		s.wantCalls("Check")
		s.wantEvents("connection.disconnected", 0)
		name := func(kind string) string { return fmt.Sprintf("fake_%s_token_%s_%s", kind, admin.Tenant, s.id) }
		if left := coretest.Must(s.Vault.Get(t.Context(), name("access"), name("refresh")))(t); left[0]+left[1] != "" || s.Post(post.ID).State != api.Cancelled {
			t.Errorf("the vault still has %q, and the post is %s", left, s.Post(post.ID).State)
		}
		s.Connect(admin, "member")
		s.want(api.Healthy, "")
		if stored := coretest.Must(s.Vault.Get(t.Context(), name("access"), name("refresh")))(t); !slices.Equal(stored, []string{"access-token-2", "refresh-token-2"}) {
			t.Errorf("the vault has %q", stored)
		}
	}, refreshable)
}

func TestARevokeThatFailsStillDisconnects(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		s.Platform.Intercept("Revoke", coretest.Hang)
		if c := coretest.Must(s.Connections.Disconnect(t.Context(), admin, s.id))(t); c.Status != api.Disconnected || !strings.Contains(c.Reason, "did not confirm") {
			t.Errorf("the answer is %+v", c)
		}
	})
}

func TestOnlyAnOwnerOfItsTenantManagesAConnection(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		ctx := t.Context()
		for who, status := range map[access.Caller]int{
			coretest.Colleague("approver", api.Approver): http.StatusForbidden, access.Admin("another"): http.StatusNotFound,
		} {
			coretest.Refusal(s.Connections.Check(ctx, who, s.id))(t, status, "")
			coretest.Refusal(s.Connections.Refresh(ctx, who, s.id))(t, status, "")
			coretest.Refusal(s.Connections.Edit(ctx, who, s.id, api.ConnectionPatch{}))(t, status, "")
			coretest.Refusal(s.Connections.Disconnect(ctx, who, s.id))(t, status, "")
			coretest.Refusal(s.Connections.Call(ctx, who, s.id, []byte("{}")))(t, status, "")
			coretest.Refusal(s.Connections.Authorize(ctx, who, api.AuthorizeInput{App: "app"}))(t, status, "")
		}
	})
}
