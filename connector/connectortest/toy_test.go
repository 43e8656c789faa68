package connectortest

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/postern/postern/connector"
)

// toy is a correct connector, but for the one bug that a test names.
type toy struct {
	bug    string
	url    string
	client *http.Client
	mu     sync.Mutex
}

func toySuite(bug string) Suite {
	return Suite{
		New:      func() connector.Connector { return &toy{bug: bug} },
		Platform: toyPlatform(),
		Settings: func(baseURL string) map[string]string { return map[string]string{"url": baseURL} },
		Session: connector.Session{
			App:     connector.App{ClientID: "id", ClientSecret: "toy-client-secret"},
			Token:   connector.Token{Access: "toy-access-token"},
			Account: "urn:toy:1",
		},
		Post: connector.Post{Text: "Hello", Media: []connector.Media{{Type: "image/png", Size: 5, Content: Content([]byte("image"))}}},
	}
}

func toyPlatform() http.Handler {
	ids := make(map[string]string)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		key := r.Header.Get("Idempotency-Key")
		if key == "" || ids[key] == "" {
			ids[key] = rand.Text()
		}
		fmt.Fprintf(w, "%q", "urn:toy:post:"+ids[key])
	})
}

func (c *toy) do(ctx context.Context, s connector.Session, key, body string) (id string, err error) {
	if c.bug == "ignores its context" {
		ctx = context.WithoutCancel(ctx)
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, c.url, strings.NewReader(body))
	if err != nil {
		return "", err
	}
	req.Header.Set("Authorization", "Bearer "+s.Token.Access)
	req.Header.Set("Idempotency-Key", key)
	if c.bug != "lets net/http retry" && c.bug != "follows redirects" {
		req.GetBody = nil
	}
	resp, err := connector.Do(c.client, req)
	if err != nil {
		switch c.bug {
		case "leaves a refusal unclassified":
			err = errors.New(err.Error())
		case "is sure that no answer means no post":
			connector.Classify(err).MaybeApplied = false
		}
		return "", err
	}
	defer resp.Body.Close()
	data, _ := io.ReadAll(resp.Body)
	if resp.StatusCode != http.StatusOK {
		return "", c.failure(resp, string(data), s)
	}
	if err := json.Unmarshal(data, &id); err != nil && c.bug == "calls an unreadable 200 invalid" {
		return "", connector.Errorf(connector.ClassInvalid, "bad answer")
	}
	return id, nil
}

func (c *toy) failure(resp *http.Response, body string, s connector.Session) error {
	if c.bug != "quotes the platform" {
		body = strings.ReplaceAll(body, s.Token.Access, "")
	}
	e := connector.StatusError(resp, body)
	switch c.bug {
	case "is sure that a 500 made no post":
		e.MaybeApplied = false
	case "drops Retry-After":
		e.RetryAt = time.Time{}
	case "blames the token for everything":
		e.Class = connector.ClassAuth
	}
	return e
}

func (c *toy) Describe(context.Context, connector.DescribeRequest) (connector.Manifest, error) {
	m := connector.Manifest{
		Name: "toy", Title: "Toy", Version: "1", PKCE: true, ResendWindow: time.Minute,
		Settings: []connector.Setting{{Name: "url", Help: "where it is"}},
		Limits:   connector.Limits{TextLength: 50, TextUnit: connector.CodePoints, Media: 1, MediaTypes: []string{"image/png"}},
	}
	switch c.bug {
	case "has a bad name":
		m.Name = "My Toy"
	case "hides a setting":
		m.Settings = nil
	case "claims to edit":
		m.Capabilities = []connector.Capability{connector.CanEdit}
	}
	return m, nil
}

func (c *toy) Configure(_ context.Context, req connector.ConfigureRequest) (connector.ConfigureResult, error) {
	c.url, c.client = req.Settings["url"], &http.Client{}
	if c.bug != "follows redirects" {
		c.client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	}
	return connector.ConfigureResult{}, nil
}

func (c *toy) AuthorizeURL(_ context.Context, req connector.AuthorizeURLRequest) (connector.AuthorizeURLResult, error) {
	switch c.bug {
	case "forgets PKCE":
		req.CodeChallenge = ""
	case "shows its secret":
		req.State += req.App.ClientSecret
	}
	return connector.AuthorizeURLResult{URL: c.url + "?state=" + req.State + "&code_challenge=" + req.CodeChallenge}, nil
}

func (c *toy) Exchange(_ context.Context, req connector.ExchangeRequest) (connector.ExchangeResult, error) {
	if req.Grant != connector.GrantToken && c.bug != "takes any grant" {
		return connector.ExchangeResult{}, connector.Errorf(connector.ClassUnsupported, "no such grant")
	}
	return connector.ExchangeResult{Token: req.Token, Account: connector.Account{ID: "urn:toy:1"}}, nil
}

func (c *toy) Check(ctx context.Context, req connector.CheckRequest) (connector.CheckResult, error) {
	_, err := c.do(ctx, req.Session, "", "check")
	return connector.CheckResult{}, err
}

func (c *toy) Accounts(_ context.Context, req connector.AccountsRequest) (connector.AccountsResult, error) {
	accounts := []connector.Account{{ID: req.Session.Account}}
	if c.bug == "lists an account twice" {
		accounts = append(accounts, accounts...)
	}
	return connector.AccountsResult{Accounts: accounts}, nil
}

func (c *toy) Validate(ctx context.Context, req connector.ValidateRequest) (res connector.ValidateResult, err error) {
	if c.bug == "validates online" {
		_, err = c.do(ctx, req.Session, "", "validate")
	}
	p := req.Post
	for field, bad := range map[string]bool{
		"text": len(p.Text) > 50, "visibility": p.Visibility != "", "media[0]": p.Media[0].Type != "image/png",
		"link": p.Link != nil, "reshare": p.Reshare != "", "first_comment": p.FirstComment != "",
		"poll": p.Poll != nil && c.bug != "ignores polls",
	} {
		if bad {
			res.Problems = append(res.Problems, connector.Problem{Field: field, Message: "not allowed"})
		}
	}
	return res, err
}

func (c *toy) Prepare(ctx context.Context, req connector.PrepareRequest) (connector.PrepareResult, error) {
	file, err := req.Post.Media[0].Content.Open(ctx, 1, 100)
	if err != nil {
		return connector.PrepareResult{}, err
	}
	defer file.Close()
	data, err := io.ReadAll(file)
	if err != nil || string(data) != "mage" {
		return connector.PrepareResult{}, fmt.Errorf("read %q: %w", data, err)
	}
	if c.bug == "uploads in one step" {
		_, _ = c.do(ctx, req.Session, "", "register")
	}
	id, err := c.do(ctx, req.Session, "", string(data))
	return connector.PrepareResult{Checkpoint: []byte(id), Done: true}, err
}

func (c *toy) Publish(ctx context.Context, req connector.PublishRequest) (connector.PublishResult, error) {
	body := req.Post.Text + string(req.Checkpoint)
	switch c.bug {
	case "looks before it posts":
		_, _ = c.do(ctx, req.Session, "", "look")
	case "stamps each request":
		body += strconv.Quote(rand.Text())
	case "forgets the key":
		req.Key = ""
	case "holds a lock":
		c.mu.Lock()
		defer c.mu.Unlock()
	}
	id, err := c.do(ctx, req.Session, req.Key, body)
	if err != nil && c.bug == "retries" {
		id, err = c.do(ctx, req.Session, req.Key, body)
	}
	if c.bug == "mixes up its answers" {
		id = "urn:toy:post:last"
	}
	return connector.PublishResult{Post: connector.RemotePost{ID: id}}, err
}

func (c *toy) Locate(_ context.Context, req connector.LocateRequest) (connector.LocateResult, error) {
	if !strings.HasPrefix(req.Reference, "urn:toy:post:") && c.bug != "locates anything" {
		return connector.LocateResult{}, connector.Errorf(connector.ClassInvalid, "not a post")
	}
	return connector.LocateResult{Post: connector.RemotePost{ID: req.Reference}}, nil
}

func (c *toy) Delete(ctx context.Context, req connector.DeleteRequest) (_ connector.DeleteResult, err error) {
	if c.bug != "pretends to delete" {
		_, err = c.do(ctx, req.Session, "", "delete")
	}
	return connector.DeleteResult{}, err
}
