package connector

import (
	"encoding/json"
	"net/http"
	"net/url"
	"time"
)

// ListPostsRequest asks for an account's posts, newest first.
type ListPostsRequest struct {
	Session Session
	Account string
	Limit   int
	// Cursor is the Next of the page before, and empty at first.
	Cursor string
}

// ListPostsResult is one page of posts. Next is empty on the last.
type ListPostsResult struct {
	Posts []RemotePost
	Next  string
}

// MetricsRequest asks for the engagement of some posts by one account.
type MetricsRequest struct {
	Session   Session
	Account   string
	RemoteIDs []string
}

// MetricsResult has figures for at least the first post asked for, and for as
// many more as one batch allows. The host asks again for the rest.
type MetricsResult struct {
	Posts []Engagement
	// Requests is how many requests it took, if more than one.
	Requests int
}

// Engagement is a post's totals so far. A nil figure is one that the platform
// does not give, which is not the same as zero.
type Engagement struct {
	RemoteID    string
	Impressions *int64
	Clicks      *int64
	Reactions   *int64
	Comments    *int64
	Reshares    *int64
}

// SubscribeRequest names the account whose webhooks go to URL.
type SubscribeRequest struct {
	Session Session
	Account string
	URL     string
}

// SubscribeResult is empty.
type SubscribeResult struct{}

// ReceiveRequest is an HTTP request that arrived at an app's webhook URL.
type ReceiveRequest struct {
	App    App
	Method string
	Query  url.Values
	Header http.Header
	Body   []byte
}

// ReceiveResult is what a webhook reported, and the body to answer it with.
// The host answers 200 once the notifications are stored.
type ReceiveResult struct {
	Notifications []Notification
	ContentType   string
	Body          []byte
}

// Notification is one thing that happened on the platform.
type Notification struct {
	// ID is the same each time that the platform delivers this notification.
	ID string
	// Type is in lower case, and becomes the event type "platform.TYPE".
	Type    string
	Account string
	// RemoteID is the post that it concerns, as Publish named it, if known.
	RemoteID string
	At       time.Time
	// Data is a JSON object with the details.
	Data json.RawMessage
	// KeepFor is how long the platform's terms allow Data to be stored. Zero
	// means that they set no limit.
	KeepFor time.Duration
}

// CallRequest is a raw call to the platform's API.
type CallRequest struct {
	Session Session
	// Request is a JSON object in the form that the connector defines.
	Request json.RawMessage
	// ReadOnly makes the connector refuse, with [ClassForbidden], any call
	// that could change something.
	ReadOnly bool
}

// CallResult is the platform's answer, whatever its status. To have a refused
// token renewed and the call made again, return [ClassAuth] instead.
type CallResult struct {
	Status  int
	Headers map[string]string
	// Body is JSON. An answer in any other form is given as a JSON string.
	Body json.RawMessage
}
