package connector

import "time"

// PrepareRequest asks for the next step of an upload. The host prepares only
// posts that have media or a thumbnail.
type PrepareRequest struct {
	Session Session
	Post    Post
	// Checkpoint is from the last step that succeeded, and nil at first.
	Checkpoint []byte
}

// PrepareResult is where an upload stands after a step.
type PrepareResult struct {
	// Checkpoint is opaque to the host, which stores it encrypted.
	Checkpoint []byte
	// Done means that Publish can be called with this checkpoint.
	Done bool
	// Wait is how long the platform needs before the next step, or, with
	// Done, before Publish.
	Wait time.Duration
	// Unmetered means that the next step does not count against rate budgets,
	// as when it sends bytes to an upload URL.
	Unmetered bool
	// Sent and Total are the progress in bytes.
	Sent, Total int64
}

// PublishRequest asks for a post to be created.
type PublishRequest struct {
	Session    Session
	Post       Post
	Checkpoint []byte
	// Key is the same for each resend of this post and for no other, for
	// platforms that take an idempotency key.
	Key string
}

// PublishResult is a post that the platform has created.
type PublishResult struct {
	// Post has an empty ID if the platform said yes without naming the post.
	Post RemotePost
	// RequestID is the platform's id for the request, for its support.
	RequestID string
}

// RemotePost is a post on the platform.
type RemotePost struct {
	// ID is unique across the whole platform.
	ID  string
	URL string
	// Text and CreatedAt are filled by ListPosts.
	Text      string
	CreatedAt time.Time
}

// FindRequest describes a Publish whose outcome is unknown.
type FindRequest struct {
	Session    Session
	Post       Post
	Checkpoint []byte
	// Since is the earliest time at which the post can have been created.
	Since time.Time
}

// FindResult has every post with the same author, text and media, oldest
// first. Finding none proves nothing, since reads lag behind writes.
type FindResult struct {
	Posts []RemotePost
}

// LocateRequest carries an id that a person says is their post's.
type LocateRequest struct {
	Session Session
	// Reference is the post's id or its URL.
	Reference string
}

// LocateResult is the post's id in the form that Publish gives, and its URL.
type LocateResult struct {
	Post RemotePost
}

// DeleteRequest asks for a post to be removed.
type DeleteRequest struct {
	Session  Session
	Account  string
	RemoteID string
}

// DeleteResult is a success. The host takes [ClassNotFound] as one too.
type DeleteResult struct {
	// RequestID is as in [PublishResult].
	RequestID string
}

// EditRequest asks for a published post to read as Post does.
type EditRequest struct {
	Session  Session
	RemoteID string
	Post     Post
}

// EditResult is a success.
type EditResult struct {
	// RequestID is as in [PublishResult].
	RequestID string
}

// CommentRequest asks for a comment by Account on a post.
type CommentRequest struct {
	Session  Session
	Account  string
	RemoteID string
	Text     string
}

// CommentResult names the new comment, if the platform did.
type CommentResult struct {
	ID string
	// RequestID is as in [PublishResult].
	RequestID string
}
