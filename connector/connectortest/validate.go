package connectortest

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/postern/postern/connector"
)

// judge calls Validate as the host does, with no secret in the session.
func (r *rig) judge(post connector.Post) (connector.ValidateResult, error) {
	session := r.Session
	session.App.ClientSecret, session.Token.Access, session.Token.Refresh = "", "", ""
	return r.conn.Validate(r.t.Context(), connector.ValidateRequest{Session: session, Post: post, Explain: true})
}

// checkValidate holds Validate to the manifest. A part of a post that is
// accepted and then left out would break the promise of "as written".
func checkValidate(r *rig) error {
	res, err := r.judge(r.Post)
	if err != nil {
		return fmt.Errorf("calling Validate: %w", err)
	}
	if len(res.Problems) > 0 {
		return fmt.Errorf("the suite's post is refused by Validate: %v", res.Problems)
	}
	var f findings
	if len(res.Request) > 0 && !json.Valid(res.Request) {
		f.addf("ValidateResult.Request is not JSON: %s", res.Request)
	}

	limits := r.manifest.Limits
	file := connector.Media{Type: "application/x-connectortest", Size: 1, Content: Content([]byte{0})}
	for _, c := range []struct {
		field, what string
		applies     bool
		change      func(*connector.Post)
	}{
		{"text", "text past Limits.TextLength", true, func(p *connector.Post) { p.Text = strings.Repeat("a", limits.TextLength+1) }},
		{"visibility", "a visibility that is not in Limits.Visibilities", true, func(p *connector.Post) { p.Visibility = "no_such_visibility" }},
		{"media", "a type of file that is not in Limits.MediaTypes", true, func(p *connector.Post) { p.Media = []connector.Media{file} }},
		{"link", "a link, though Limits.Links is false", !limits.Links, func(p *connector.Post) { p.Link = &connector.Link{URL: "https://example.com/"} }},
		{"poll", "a poll, though Limits.PollOptions is 0", limits.PollOptions == 0, func(p *connector.Post) { p.Poll = &connector.Poll{Question: "Which?", Options: []string{"A", "B"}} }},
		{"reshare", "a reshare, though Limits.Reshares is false", !limits.Reshares, func(p *connector.Post) { p.Reshare = "1" }},
		{"first_comment", "a first comment, though the connector cannot comment", !r.manifest.Can(connector.CanComment), func(p *connector.Post) { p.FirstComment = "First" }},
	} {
		if !c.applies {
			continue
		}
		post := r.Post
		c.change(&post)
		res, err := r.judge(post)
		named := func(p connector.Problem) bool { return strings.HasPrefix(p.Field, c.field) && p.Message != "" }
		if err != nil {
			f.addf("Validate must report %s as a Problem, not as the error %q", c.what, err)
		} else if !slices.ContainsFunc(res.Problems, named) {
			f.addf("Validate accepts %s; want a Problem with the field %q", c.what, c.field)
		}
	}
	return f.err()
}

// checkOffline looks only at the requests. Other checks judge the answers.
func checkOffline(r *rig) error {
	var f findings
	offline := func(name string, call func()) {
		if sent := r.front.during(nil, call); len(sent) > 0 {
			f.addf("%s must not use the network, but sent %s %s", name, sent[0].method, sent[0].target)
		}
	}
	ctx := r.t.Context()
	offline("Describe and Configure", func() { _, _, _ = r.start(r.front.url) })
	offline("Validate", func() { _, _ = r.judge(r.Post) })
	if c, ok := optional[connector.Locator](r, connector.CanLocate); ok {
		offline("Locate", func() {
			_, _ = c.Locate(ctx, connector.LocateRequest{Session: r.Session, Reference: r.front.url + "/1"})
		})
	}
	if c, ok := optional[connector.WebhookReceiver](r, connector.CanWebhooks); ok {
		offline("Receive", func() {
			_, _ = c.Receive(ctx, connector.ReceiveRequest{App: r.Session.App, Method: http.MethodPost, Body: []byte("{}")})
		})
	}
	return f.err()
}
