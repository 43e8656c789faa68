package connector

import (
	"context"
	"encoding/json"
	"io"
)

// Post is what a person wrote. All of its text is plain, and the connector
// does whatever escaping the platform needs. The one markup is a mention in
// Text, written @[Name](URN).
type Post struct {
	// Account is the id of the author.
	Account string
	Text    string
	// Visibility is one of Limits.Visibilities, or empty for the default.
	Visibility string
	Media      []Media
	Link       *Link
	Poll       *Poll
	// Reshare is the platform's id of a post to share.
	Reshare string
	// FirstComment is here to be validated. The host sends it through Comment.
	FirstComment string
	// Options is a JSON object with what only this platform has, or nil.
	Options json.RawMessage
}

// Media is a file on a post.
type Media struct {
	// Type is the MIME type that the host read from the content.
	Type  string
	Size  int64
	Alt   string
	Title string
	// Content is readable until the call that brought it returns.
	Content Content
}

// Content is a file that is read by range, so that it is never whole in memory.
type Content interface {
	// Open streams length bytes from offset, or fewer where the file ends.
	Open(ctx context.Context, offset, length int64) (io.ReadCloser, error)
}

// Link is a card that leads to a web page.
type Link struct {
	URL         string
	Title       string
	Description string
	Thumbnail   *Media
}

// Poll is a question that readers vote on.
type Poll struct {
	Question string
	Options  []string
	// Days is how long it stays open, or zero for the platform's default.
	Days int
}

// ValidateRequest asks whether a post can be published.
type ValidateRequest struct {
	Session Session
	Post    Post
	// Published is the post as it stands on the platform, where Post is an
	// edit of it. A change that the platform does not allow is a problem.
	Published *Post
	// Explain asks for Preview and Request in the result.
	Explain bool
}

// ValidateResult is the verdict on a post.
type ValidateResult struct {
	// Problems keep the post from being accepted.
	Problems []Problem
	// Warnings do not.
	Warnings []string
	// Length is the size of the text in Limits.TextUnit.
	Length int

	// Preview is the text as readers will see it.
	Preview []Span
	// Request is the JSON that Publish would send, with placeholders for
	// whatever an upload has yet to supply.
	Request json.RawMessage
}

// Problem is one thing wrong with a post.
type Problem struct {
	// Field is its name in the HTTP API, such as "text" or "media[1].alt".
	Field string
	// Message says what is wrong and how to fix it.
	Message string
}

// Span is a run of text that readers see in one way.
type Span struct {
	Kind SpanKind
	Text string
}

// SpanKind is how a span is shown.
type SpanKind string

// The kinds of span.
const (
	SpanText    SpanKind = "text"
	SpanHashtag SpanKind = "hashtag"
	SpanMention SpanKind = "mention"
	SpanLink    SpanKind = "link"
)
