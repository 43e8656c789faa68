package coretest

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/postern/postern/connector"
)

// Platform is a connector and the platform behind it, in memory. It does what
// it is asked, unless a test has put an [Interceptor] in the way. Set its
// exported fields before the host starts.
type Platform struct {
	Manifest connector.Manifest
	// TokenLife is how long a token lasts, and Refreshable whether it comes
	// with a refresh token.
	TokenLife   time.Duration
	Refreshable bool
	// DuplicateWindow is how long the same text by the same account is refused
	// as a duplicate, even after a delete. Zero turns the check off.
	DuplicateWindow time.Duration
	// FindLag is how long a new post takes to show in Find.
	FindLag time.Duration

	mu           sync.Mutex
	interceptors map[string]Interceptor
	calls        map[string][]time.Time
	posts        []Remote
	tokens       int
	shape        func(*connector.Token)
}

// Remote is a post on the platform.
type Remote struct {
	connector.RemotePost
	Account  string
	Comments []string
	Deleted  bool
	// Checkpoint is what the post was published with.
	Checkpoint string
}

// Interceptor decides the nth call of a method since it was set, counted from 1.
// Calling apply gives the call its effect, and the error is the caller's answer.
type Interceptor func(ctx context.Context, n int, apply func() error) error

// Page is an account that every connection can post as, besides its own.
const Page = "page"

// NewPlatform makes a platform with no rate limit, and tokens of 60 days.
func NewPlatform() *Platform {
	return &Platform{
		Manifest: connector.Manifest{
			Name: "fake", Title: "Fake", Version: "1", ResendWindow: 5 * time.Minute,
			Profiles: []connector.Profile{{Name: "member", Scopes: []string{"write"}}},
		},
		TokenLife: 60 * 24 * time.Hour, interceptors: map[string]Interceptor{}, calls: map[string][]time.Time{},
	}
}

// Intercept puts i in the way of a method, such as "Publish". Nil clears the way.
func (p *Platform) Intercept(method string, i Interceptor) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if delete(p.interceptors, method); i != nil {
		var n atomic.Int64
		p.interceptors[method] = func(ctx context.Context, _ int, apply func() error) error { return i(ctx, int(n.Add(1)), apply) }
	}
}

// Calls lists when a method was called.
func (p *Platform) Calls(method string) []time.Time {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clone(p.calls[method])
}

// Posts lists the platform's posts, oldest first.
func (p *Platform) Posts() []Remote {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clone(p.posts)
}

// call runs effect under the lock, if and when the method's interceptor lets it.
func call[R any](ctx context.Context, p *Platform, method string, effect func() (R, error)) (R, error) {
	p.mu.Lock()
	p.calls[method] = append(p.calls[method], time.Now())
	intercept := p.interceptors[method]
	p.mu.Unlock()
	var result, none R
	apply := func() (err error) {
		p.mu.Lock()
		defer p.mu.Unlock()
		result, err = effect()
		return err
	}
	if intercept == nil {
		intercept = func(_ context.Context, _ int, apply func() error) error { return apply() }
	}
	if err := intercept(ctx, 0, apply); err != nil {
		return none, err
	}
	return result, nil
}

// Describe gives the manifest.
func (p *Platform) Describe(context.Context, connector.DescribeRequest) (connector.Manifest, error) {
	return p.Manifest, nil
}

// Configure takes any settings.
func (p *Platform) Configure(context.Context, connector.ConfigureRequest) (connector.ConfigureResult, error) {
	return connector.ConfigureResult{}, nil
}

// AuthorizeURL carries the state and nothing else.
func (p *Platform) AuthorizeURL(_ context.Context, req connector.AuthorizeURLRequest) (connector.AuthorizeURLResult, error) {
	return connector.AuthorizeURLResult{URL: "https://platform.test/consent?state=" + req.State}, nil
}

func (p *Platform) issue() connector.Token {
	p.tokens++
	t := connector.Token{Access: fmt.Sprint("access-token-", p.tokens), IssuedAt: time.Now(), ExpiresAt: time.Now().Add(p.TokenLife), Scopes: []string{"write"}}
	if p.Refreshable {
		t.Refresh = fmt.Sprint("refresh-token-", p.tokens)
	}
	if p.shape != nil {
		p.shape(&t)
	}
	return t
}

// Shape has shape alter each token that is issued from now on.
func (p *Platform) Shape(shape func(*connector.Token)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.shape = shape
}

// Exchange takes the code for the account's id.
func (p *Platform) Exchange(ctx context.Context, req connector.ExchangeRequest) (connector.ExchangeResult, error) {
	return call(ctx, p, "Exchange", func() (connector.ExchangeResult, error) {
		id := cmp.Or(req.Callback.Get("code"), "member")
		return connector.ExchangeResult{Token: p.issue(), Account: connector.Account{ID: id, Kind: "member", Name: id}}, nil
	})
}

// Refresh issues a new token.
func (p *Platform) Refresh(ctx context.Context, _ connector.RefreshRequest) (connector.RefreshResult, error) {
	return call(ctx, p, "Refresh", func() (connector.RefreshResult, error) { return connector.RefreshResult{Token: p.issue()}, nil })
}

// Check finds every token good.
func (p *Platform) Check(ctx context.Context, _ connector.CheckRequest) (connector.CheckResult, error) {
	return call(ctx, p, "Check", func() (connector.CheckResult, error) { return connector.CheckResult{}, nil })
}

// Accounts lists the connection's own, and [Page].
func (p *Platform) Accounts(ctx context.Context, req connector.AccountsRequest) (connector.AccountsResult, error) {
	return call(ctx, p, "Accounts", func() (connector.AccountsResult, error) {
		own := req.Session.Account
		return connector.AccountsResult{Accounts: []connector.Account{{ID: own, Kind: "member", Name: own}, {ID: Page, Kind: "page", Name: "A Page"}}}, nil
	})
}

// Validate refuses a post with neither text nor media.
func (p *Platform) Validate(ctx context.Context, req connector.ValidateRequest) (connector.ValidateResult, error) {
	return call(ctx, p, "Validate", func() (result connector.ValidateResult, _ error) {
		if req.Post.Text == "" && len(req.Post.Media) == 0 {
			result.Problems = []connector.Problem{{Field: "text", Message: "text is blank"}}
		}
		return result, nil
	})
}
