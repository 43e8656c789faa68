package connectortest

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/postern/postern/connector"
)

// secrets returns the session's secrets by name.
func secrets(s connector.Session) map[string]string {
	all := map[string]string{"access token": s.Token.Access, "refresh token": s.Token.Refresh, "client secret": s.App.ClientSecret}
	maps.DeleteFunc(all, func(_, secret string) bool { return secret == "" })
	return all
}

// leaks names the secrets that are in text.
func leaks(s connector.Session, text string) (names []string) {
	for name, secret := range secrets(s) {
		if strings.Contains(text, secret) || strings.Contains(text, url.QueryEscape(secret)) {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}

// call is a method that sends credentials, with its arguments bound.
type call struct {
	name string
	do   func() error
}

// calls lists such methods. They are only for use under a fault, since some
// would end the session if they reached the platform.
func (r *rig) calls() ([]call, error) {
	post, err := r.publish()
	if err != nil {
		return nil, err
	}
	publish, err := r.prepare()
	if err != nil {
		return nil, err
	}
	ctx, s, author := r.t.Context(), r.Session, r.Post.Account
	code := connector.ExchangeRequest{
		App: s.App, Grant: connector.GrantCode, Callback: url.Values{"code": {"connectortest-code"}},
		RedirectURL: redirectURL, CodeVerifier: codeVerifier,
	}
	token := connector.ExchangeRequest{App: s.App, Grant: connector.GrantToken, Token: s.Token}
	client := connector.ExchangeRequest{App: s.App, Grant: connector.GrantClientCredentials}

	all := []call{
		{"Exchange of a code", bind(ctx, r.conn.Exchange, code)},
		{"Exchange of a token", bind(ctx, r.conn.Exchange, token)},
		{"Exchange of client credentials", bind(ctx, r.conn.Exchange, client)},
		{"Check", bind(ctx, r.conn.Check, connector.CheckRequest{Session: s})},
		{"Accounts", bind(ctx, r.conn.Accounts, connector.AccountsRequest{Session: s})},
		{"Publish", bind(ctx, r.conn.Publish, publish)},
	}
	add := func(name string, do func() error) { all = append(all, call{name, do}) }
	if c, ok := optional[connector.Refresher](r, connector.CanRefresh); ok {
		add("Refresh", bind(ctx, c.Refresh, connector.RefreshRequest{Session: s}))
	}
	if c, ok := optional[connector.Revoker](r, connector.CanRevoke); ok {
		add("Revoke", bind(ctx, c.Revoke, connector.RevokeRequest{Session: s}))
	}
	if c, ok := optional[connector.Preparer](r, connector.CanPrepare); ok && len(r.Post.Media) > 0 {
		add("Prepare", bind(ctx, c.Prepare, connector.PrepareRequest{Session: s, Post: r.Post}))
	}
	if c, ok := optional[connector.Deleter](r, connector.CanDelete); ok {
		add("Delete", bind(ctx, c.Delete, connector.DeleteRequest{Session: s, Account: author, RemoteID: post.ID}))
	}
	if c, ok := optional[connector.Finder](r, connector.CanFind); ok {
		add("Find", bind(ctx, c.Find, connector.FindRequest{Session: s, Post: publish.Post, Checkpoint: publish.Checkpoint}))
	}
	if c, ok := optional[connector.Editor](r, connector.CanEdit); ok {
		add("Edit", bind(ctx, c.Edit, connector.EditRequest{Session: s, RemoteID: post.ID, Post: r.Post}))
	}
	if c, ok := optional[connector.Commenter](r, connector.CanComment); ok {
		add("Comment", bind(ctx, c.Comment, connector.CommentRequest{Session: s, Account: author, RemoteID: post.ID, Text: "A comment"}))
	}
	if c, ok := optional[connector.PostLister](r, connector.CanListPosts); ok {
		add("ListPosts", bind(ctx, c.ListPosts, connector.ListPostsRequest{Session: s, Account: author, Limit: 1}))
	}
	if c, ok := optional[connector.MetricsReader](r, connector.CanMetrics); ok {
		add("Metrics", bind(ctx, c.Metrics, connector.MetricsRequest{Session: s, Account: author, RemoteIDs: []string{post.ID}}))
	}
	return all, nil
}

func bind[Req, Res any](ctx context.Context, method func(context.Context, Req) (Res, error), req Req) func() error {
	return func() error {
		_, err := method(ctx, req)
		return err
	}
}

func checkSecrets(r *rig) error {
	calls, err := r.calls()
	if err != nil {
		return err
	}
	faults := []http.HandlerFunc{quote(http.StatusBadRequest), quote(http.StatusUnauthorized), quote(http.StatusInternalServerError), drop}
	var f findings
	for _, c := range calls {
		var shown strings.Builder
		for _, fault := range faults {
			r.front.during(fault, func() {
				if err := c.do(); err != nil {
					fmt.Fprintf(&shown, "%v %+v\n", err, *connector.Classify(err))
				}
			})
		}
		for _, name := range leaks(r.Session, shown.String()) {
			f.addf("an error from %s holds the %s; leave URLs out of messages, and take secrets out of what the platform says", c.name, name)
		}
	}
	return f.err()
}

func checkRedirects(r *rig) error {
	calls, err := r.calls()
	if err != nil {
		return err
	}
	elsewhere := newFront(r.t, answer(http.StatusNotFound))
	redirect := func(w http.ResponseWriter, req *http.Request) {
		http.Redirect(w, req, elsewhere.url+req.URL.Path, http.StatusTemporaryRedirect)
	}
	var f findings
	for _, c := range calls {
		followed := elsewhere.during(nil, func() { r.front.during(redirect, func() { _ = c.do() }) })
		for _, req := range followed {
			if req.header.Get("Authorization") != "" || len(leaks(r.Session, req.all())) > 0 {
				f.addf("%s took credentials along a redirect; make the client's CheckRedirect return http.ErrUseLastResponse", c.name)
				break
			}
		}
	}
	return f.err()
}
