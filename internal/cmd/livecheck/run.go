package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/client"
)

type options struct {
	connection, account  string
	patience, finderWait time.Duration
}

// trial is one run of the check.
type trial struct {
	options
	person
	host *client.Client

	content api.Content
	// request is the body with which the plugin creates the post.
	request json.RawMessage
	post    api.Post
	// published is by this machine's clock, which need not agree with the host's.
	published time.Time
	// resend is the answer to sending the request again, once that was tried.
	resend *api.CallResult
	// listed is the post as the finder gave it.
	listed *api.RemotePost
}

var errDeclined = errors.New("not confirmed, so nothing was published")

func run(ctx context.Context, host *client.Client, o options, p person) (err error) {
	t := &trial{options: o, person: p, host: host}
	if err := t.plan(ctx); err != nil {
		return err
	}
	t.tell("This publishes a REAL post on LinkedIn as %s, with the visibility %q:\n\n    %s\n", t.content.Account, t.content.Visibility, t.content.Text)
	t.tell("It comments on the post, sends it again, edits it and deletes it, in about 15 requests.\n" +
		"People may see it meanwhile, and twice if LinkedIn's duplicate check lets it through.\n")
	if t.ask(ctx, `Type "publish" to go on:`) != "publish" {
		return errDeclined
	}

	defer func() { err = errors.Join(err, t.cleanUp(context.WithoutCancel(ctx))) }()
	if err := t.publish(ctx); err != nil {
		return err
	}
	failed := 0
	for _, a := range assumptions {
		f := a.check(t, ctx)
		if ctx.Err() != nil {
			return errors.New("interrupted")
		}
		t.tell("%-12s %s\n%12s %s", f.verdict, a.claim, "", f.evidence)
		if f.verdict == fails {
			t.tell("%12s %s", "", a.otherwise)
			failed++
		}
	}
	if failed > 0 {
		return fmt.Errorf("%d of %d assumptions failed", failed, len(assumptions))
	}
	return nil
}

// plan writes the post, and refuses a host on which it could not be removed again.
func (t *trial) plan(ctx context.Context) error {
	status, err := t.host.Status(ctx)
	if err != nil {
		return err
	}
	connection, err := t.findConnection(ctx)
	switch {
	case err != nil:
		return err
	case status.Paused:
		return errors.New("the host is paused; run `postern resume` first")
	case status.Role != api.Owner && status.Role != api.Admin:
		return fmt.Errorf("the check makes raw calls, which the role %s may not; use an owner's key", status.Role)
	case connection.RequireApproval:
		return errors.New("the connection requires approval, which forbids the check's raw calls; use another")
	case connection.Status == api.Attention:
		return fmt.Errorf("the connection needs attention: %s", connection.Reason)
	}

	t.content = api.Content{
		Connection: connection.ID, Account: cmp.Or(t.account, connection.Account), Visibility: "public",
		// The mark keeps one run's post from being a duplicate of another's.
		Text:         `Testing Postern ` + rand.Text()[:8] + `: (a) [b] {c} <d> *e* ~f~ _g_ h|i j\k C# @ https://example.com/a_b #PosternTest END`,
		FirstComment: "A test comment.",
	}
	if strings.HasPrefix(t.content.Account, "urn:li:person:") {
		t.content.Visibility = "connections" // the smallest audience; a page cannot have it
	}
	dry, err := t.host.CreatePost(ctx, api.PostInput{Content: t.content}, client.DryRun())
	if err != nil {
		return err
	}
	if dry.Preview == nil || len(dry.Preview.Request) == 0 {
		return errors.New("the host's dry run does not show the request; run the check from the host's own version")
	}
	t.request = dry.Preview.Request
	return nil
}

func (t *trial) findConnection(ctx context.Context) (api.Connection, error) {
	var found []api.Connection
	for c, err := range t.host.Connections(api.Page{}).All(ctx) {
		if err != nil {
			return api.Connection{}, err
		}
		if c.Platform == "linkedin" && c.Status != api.Disconnected && (t.connection == "" || t.connection == c.ID) {
			found = append(found, c)
		}
	}
	if len(found) != 1 {
		return api.Connection{}, fmt.Errorf("%d LinkedIn connections match; set CONNECTION to an id from `postern connection list`", len(found))
	}
	return found[0], nil
}

func (t *trial) publish(ctx context.Context) error {
	// If the check is killed while the post is held, the post must not go out days later.
	in := api.PostInput{Content: t.content, NotAfter: time.Now().Add(t.patience + time.Minute).Format(time.RFC3339)}
	// An interrupt must not lose the id of what is to be cleaned up.
	steady, cancel := context.WithTimeout(context.WithoutCancel(ctx), t.patience)
	defer cancel()
	key := client.IdempotencyKey(rand.Text())
	post, err := t.host.CreatePost(steady, in, key)
	if errors.Is(err, client.ErrUnreachable) {
		post, err = t.host.CreatePost(steady, in, key)
	}
	if err != nil {
		return fmt.Errorf("submitting the post: %w; `postern post list` shows whether the host took it", err)
	}
	t.post = post
	err = t.await(ctx, func(p api.Post) bool {
		return p.HoldReason != "" || p.State != api.Scheduled && p.State != api.Publishing
	})
	if err != nil {
		return fmt.Errorf("waiting for the post to go out: %w", err)
	}
	if t.post.State != api.Published {
		return fmt.Errorf("the post is %s: %s", t.post.State, cmp.Or(t.post.HoldReason, t.post.ErrorMessage))
	}
	t.published = time.Now()
	t.tell("Published %s\n", t.post.URL)
	return nil
}

// await reads the post from the host until done is true of it.
func (t *trial) await(ctx context.Context, done func(api.Post) bool) error {
	ctx, cancel := context.WithTimeout(ctx, t.patience)
	defer cancel()
	for {
		post, err := t.host.Post(ctx, t.post.ID)
		if err != nil {
			return err
		}
		if t.post = post; done(post) {
			return nil
		}
		sleep(ctx, 100*time.Millisecond)
	}
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}

// call makes a raw call to the API through which the plugin publishes. An
// interrupt does not cut it off, since its answer may name a post to remove.
func (t *trial) call(ctx context.Context, method, id string, body json.RawMessage) (api.CallResult, error) {
	var shape struct {
		UGC json.RawMessage `json:"specificContent"`
	}
	if err := json.Unmarshal(t.request, &shape); err != nil {
		return api.CallResult{}, err
	}
	resource := "posts"
	if shape.UGC != nil {
		resource = "ugcPosts"
	}
	request, err := json.Marshal(struct {
		Method    string          `json:"method"`
		Resource  string          `json:"resource"`
		Versioned bool            `json:"versioned"`
		ID        string          `json:"id,omitempty"`
		Body      json.RawMessage `json:"body,omitempty"`
	}{method, resource, shape.UGC == nil, id, body})
	if err != nil {
		return api.CallResult{}, err
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), t.patience)
	defer cancel()
	return t.host.Call(ctx, t.content.Connection, request)
}
