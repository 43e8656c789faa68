// Package connector is the contract between Postern and a social platform.
//
// A connector implements [Connector], and any of the optional interfaces
// ([Refresher], [Preparer], [Finder] and so on) that its platform allows. It
// is stateless: the credentials of one connection come with each call, calls
// run concurrently, and the process may be replaced between any two of them.
//
// A connector never retries a write and never sleeps. It makes the request,
// classifies what went wrong as an [Error], and leaves the rest to the host,
// which alone knows whether a second try could publish twice.
//
// Every method takes one request struct and returns one result struct, so that
// both can gain fields. Write struct literals with field names.
package connector

import "context"

// Connector is what every platform must provide.
type Connector interface {
	// Describe says what the connector is. The host calls it before Configure
	// to learn the settings, after it for the limits that depend on them, and
	// then at intervals as a sign of life. It must not use the network.
	Describe(context.Context, DescribeRequest) (Manifest, error)

	// Configure takes the operator's settings, once, before any method below.
	// It must not use the network.
	Configure(context.Context, ConfigureRequest) (ConfigureResult, error)

	// AuthorizeURL gives the page where a person grants access.
	AuthorizeURL(context.Context, AuthorizeURLRequest) (AuthorizeURLResult, error)

	// Exchange turns a grant into a token, and says whose it is.
	Exchange(context.Context, ExchangeRequest) (ExchangeResult, error)

	// Check makes the cheapest call that shows the token to be alive. It
	// returns an error of class [ClassAuth] only if the token is dead.
	Check(context.Context, CheckRequest) (CheckResult, error)

	// Accounts lists everyone that the connection can post as, once each.
	Accounts(context.Context, AccountsRequest) (AccountsResult, error)

	// Validate judges a post before it is accepted. It must not use the
	// network, and its session carries no secrets. What is wrong with the post
	// goes in the result; an error means that it could not be judged.
	Validate(context.Context, ValidateRequest) (ValidateResult, error)

	// Publish creates the post with exactly one request. Given the same
	// request again, it must send the same bytes.
	Publish(context.Context, PublishRequest) (PublishResult, error)
}

// Refresher renews a token with its refresh token.
type Refresher interface {
	Refresh(context.Context, RefreshRequest) (RefreshResult, error)
}

// Revoker gives a token back to the platform when a connection is removed.
type Revoker interface {
	Revoke(context.Context, RevokeRequest) (RevokeResult, error)
}

// Preparer uploads a post's media ahead of Publish. Each call takes one step,
// which is one request, and the host stores the checkpoint before the next.
type Preparer interface {
	Prepare(context.Context, PrepareRequest) (PrepareResult, error)
}

// Deleter removes a published post.
type Deleter interface {
	Delete(context.Context, DeleteRequest) (DeleteResult, error)
}

// Finder looks for a post that an earlier Publish may have created. Where the
// token may not read the author's posts, it returns [ClassUnsupported].
type Finder interface {
	Find(context.Context, FindRequest) (FindResult, error)
}

// Locator reads the id or URL of a post that a person found on the platform. It
// must not use the network, and returns [ClassInvalid] for anything else.
type Locator interface {
	Locate(context.Context, LocateRequest) (LocateResult, error)
}

// Editor changes a published post.
type Editor interface {
	Edit(context.Context, EditRequest) (EditResult, error)
}

// Commenter comments on a published post.
type Commenter interface {
	Comment(context.Context, CommentRequest) (CommentResult, error)
}

// PostLister lists an account's recent posts. Where the token may not read
// them, it returns [ClassUnsupported] with the reason.
type PostLister interface {
	ListPosts(context.Context, ListPostsRequest) (ListPostsResult, error)
}

// MetricsReader reads the engagement of published posts. Where the token may
// not read it, it returns [ClassUnsupported] with the reason, never zeros.
type MetricsReader interface {
	Metrics(context.Context, MetricsRequest) (MetricsResult, error)
}

// WebhookReceiver asks for the platform's webhooks and reads them.
type WebhookReceiver interface {
	Subscribe(context.Context, SubscribeRequest) (SubscribeResult, error)
	Unsubscribe(context.Context, SubscribeRequest) (SubscribeResult, error)

	// Receive reads a request that anyone on the internet may have sent. It
	// returns [ClassAuth] for a bad signature, [ClassInvalid] for a malformed
	// request, and must not use the network.
	Receive(context.Context, ReceiveRequest) (ReceiveResult, error)
}

// Caller opens the rest of the platform's API, in a form that it defines.
type Caller interface {
	Call(context.Context, CallRequest) (CallResult, error)
}

// Capability names one of the optional interfaces.
type Capability string

// The capabilities, in the order of their interfaces above.
const (
	CanRefresh   Capability = "refresh"
	CanRevoke    Capability = "revoke"
	CanPrepare   Capability = "prepare"
	CanDelete    Capability = "delete"
	CanFind      Capability = "find"
	CanLocate    Capability = "locate"
	CanEdit      Capability = "edit"
	CanComment   Capability = "comment"
	CanListPosts Capability = "list_posts"
	CanMetrics   Capability = "metrics"
	CanWebhooks  Capability = "webhooks"
	CanCall      Capability = "call"
)

// Capabilities lists the optional interfaces that c implements.
func Capabilities(c Connector) []Capability {
	var all []Capability
	add := func(name Capability, implemented bool) {
		if implemented {
			all = append(all, name)
		}
	}
	add(CanRefresh, is[Refresher](c))
	add(CanRevoke, is[Revoker](c))
	add(CanPrepare, is[Preparer](c))
	add(CanDelete, is[Deleter](c))
	add(CanFind, is[Finder](c))
	add(CanLocate, is[Locator](c))
	add(CanEdit, is[Editor](c))
	add(CanComment, is[Commenter](c))
	add(CanListPosts, is[PostLister](c))
	add(CanMetrics, is[MetricsReader](c))
	add(CanWebhooks, is[WebhookReceiver](c))
	add(CanCall, is[Caller](c))
	return all
}

func is[T any](c Connector) bool {
	_, ok := c.(T)
	return ok
}
