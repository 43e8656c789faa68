package api

import (
	"encoding/json"
	"time"
)

// Media is an uploaded file.
type Media struct {
	ID        string    `json:"id"`
	Type      string    `json:"type" doc:"The MIME type, read from the content."`
	Size      int64     `json:"size"`
	CreatedAt time.Time `json:"created_at"`
}

// Attachment puts an uploaded file on a post.
type Attachment struct {
	ID    string `json:"id"`
	Alt   string `json:"alt,omitempty"`
	Title string `json:"title,omitempty"`
}

// Link is a card that leads to a web page.
type Link struct {
	URL         string `json:"url,omitempty"`
	Title       string `json:"title,omitempty"`
	Description string `json:"description,omitempty"`
	Thumbnail   string `json:"thumbnail,omitempty" doc:"A media id."`
}

// Poll is a question that readers vote on.
type Poll struct {
	Question string   `json:"question,omitempty"`
	Options  []string `json:"options,omitempty"`
	Days     int      `json:"days,omitempty"`
}

// Content is what a post says, and as whom.
type Content struct {
	Connection   string          `json:"connection"`
	Account      string          `json:"account,omitempty" doc:"The connection's own if unset."`
	Text         string          `json:"text" required:"false" doc:"Plain text. The one markup is a mention, @[Name](URN)."`
	Visibility   string          `json:"visibility,omitempty"`
	Media        []Attachment    `json:"media,omitempty" maxItems:"100"`
	Link         *Link           `json:"link,omitempty"`
	Poll         *Poll           `json:"poll,omitempty"`
	Reshare      string          `json:"reshare,omitempty" doc:"The platform's id of a post to share."`
	FirstComment string          `json:"first_comment,omitempty"`
	Options      json.RawMessage `json:"options,omitempty" doc:"An object with what only one platform has."`
}

// PostInput submits a post. With no time, queue or draft, it goes out now.
type PostInput struct {
	Content
	At       string `json:"at,omitempty" doc:"RFC 3339 with an offset, or a local time with tz."`
	TZ       string `json:"tz,omitempty" example:"Asia/Kolkata"`
	NotAfter string `json:"not_after,omitempty" doc:"Past this time the post is not sent. Written as at is."`
	Queue    string `json:"queue,omitempty" doc:"A schedule's id or name; the post takes its next free slot, or with at that slot."`
	Draft    bool   `json:"draft,omitempty"`
	Approval bool   `json:"approval,omitempty"`
}

// PostPatch changes a post. In JSON, null clears a field.
type PostPatch struct {
	Connection   *string          `json:"connection,omitempty"`
	Account      *string          `json:"account,omitempty"`
	Text         *string          `json:"text,omitempty"`
	Visibility   *string          `json:"visibility,omitempty"`
	Media        *[]Attachment    `json:"media,omitempty" maxItems:"100"`
	Link         *Link            `json:"link,omitempty"`
	Poll         *Poll            `json:"poll,omitempty"`
	Reshare      *string          `json:"reshare,omitempty"`
	FirstComment *string          `json:"first_comment,omitempty"`
	Options      *json.RawMessage `json:"options,omitempty"`
	At           *string          `json:"at,omitempty" doc:"Cleared, the post goes out now unless it is a draft."`
	TZ           *string          `json:"tz,omitempty"`
	NotAfter     *string          `json:"not_after,omitempty"`
	Queue        *string          `json:"queue,omitempty"`
	Draft        *bool            `json:"draft,omitempty" doc:"A draft stays one until this is set to false."`
	Approval     *bool            `json:"approval,omitempty"`
}

// PostState is where a post stands.
type PostState string

// The states of a post.
const (
	Draft           PostState = "draft"
	PendingApproval PostState = "pending_approval"
	Scheduled       PostState = "scheduled"
	Publishing      PostState = "publishing"
	Published       PostState = "published"
	Unconfirmed     PostState = "unconfirmed"
	Failed          PostState = "failed"
	Cancelled       PostState = "cancelled"
	Deleted         PostState = "deleted"
)

// Post is a post with all that has happened to it.
type Post struct {
	ID string `json:"id" doc:"Empty in a dry run."`
	Content
	Revision     int       `json:"revision" doc:"Counts people's changes, from 1."`
	State        PostState `json:"state" doc:"draft, pending_approval, scheduled, publishing, published, unconfirmed, failed, cancelled or deleted."`
	At           time.Time `json:"at,omitzero" doc:"When it is due, in UTC."`
	TZ           string    `json:"tz,omitempty"`
	NotAfter     time.Time `json:"not_after,omitzero"`
	Queue        string    `json:"queue,omitempty"`
	Schedule     string    `json:"schedule,omitempty" doc:"The recurring schedule that made it."`
	Draft        bool      `json:"draft"`
	Approval     bool      `json:"approval"`
	Rejection    string    `json:"rejection,omitempty" doc:"Why an approver sent it back."`
	RemoteID     string    `json:"remote_id"`
	URL          string    `json:"url"`
	Attempts     int       `json:"attempts"`
	ErrorCode    ErrorCode `json:"error_code"`
	ErrorMessage string    `json:"error_message"`
	DeadLetter   string    `json:"dead_letter,omitempty" doc:"The dead letter of a failed or unconfirmed post."`
	HoldReason   string    `json:"hold_reason"`
	Pending      string    `json:"pending,omitempty" doc:"edit or delete, while one is on its way to the platform."`
	Progress     *Progress `json:"progress,omitempty"`
	Warnings     []string  `json:"warnings"`
	History      []Step    `json:"history"`
	Preview      *Preview  `json:"preview,omitempty" doc:"In a dry run only."`
	CreatedAt    time.Time `json:"created_at"`
	PublishedAt  time.Time `json:"published_at,omitzero"`
}

// Progress is how much of a post's media has reached the platform, in bytes.
type Progress struct {
	Sent  int64 `json:"sent"`
	Total int64 `json:"total"`
}

// Step is one line of a post's history.
type Step struct {
	At        time.Time `json:"at"`
	Event     string    `json:"event" example:"attempt"`
	Action    string    `json:"action,omitempty" doc:"The job's action, for an attempt or a hold."`
	Attempt   int       `json:"attempt,omitempty"`
	Outcome   string    `json:"outcome,omitempty" doc:"ok, unknown, or the class of an attempt's error."`
	Message   string    `json:"message,omitempty"`
	RequestID string    `json:"request_id,omitempty" doc:"The platform's id for the request."`
	Actor     string    `json:"actor,omitempty" doc:"The name of the key that did it."`
}

// Preview shows what a post would be.
type Preview struct {
	Spans   []Span          `json:"spans" doc:"The text as readers will see it."`
	Length  int             `json:"length" doc:"In the platform's own unit."`
	Request json.RawMessage `json:"request,omitempty" doc:"What would be sent to the platform."`
}

// Span is a run of text that readers see in one way.
type Span struct {
	Kind string `json:"kind" doc:"text, hashtag, mention or link."`
	Text string `json:"text"`
}

// PostFilter selects posts, which are listed by their time.
type PostFilter struct {
	Page
	State      PostState `query:"state" enum:"draft,pending_approval,scheduled,publishing,published,unconfirmed,failed,cancelled,deleted"`
	Connection string    `query:"connection"`
	Account    string    `query:"account"`
	Held       bool      `query:"held" doc:"Only posts with a hold_reason."`
	From       time.Time `query:"from" doc:"Due at or after this time."`
	To         time.Time `query:"to" doc:"Due before this time."`
	Order      string    `query:"order" enum:"asc,desc" doc:"asc if unset."`
}

// Approval approves one revision of a post.
type Approval struct {
	Revision int `json:"revision" minimum:"1"`
}

// Rejection sends a post back to its writer as a draft.
type Rejection struct {
	Reason   string `json:"reason" maxLength:"2000"`
	Revision int    `json:"revision,omitempty" doc:"If set, the post must still be at this revision."`
}

// Resolution names the post on the platform that an unconfirmed post became.
type Resolution struct {
	RemoteID string `json:"remote_id" maxLength:"400" doc:"Its id or its URL."`
}

// Metrics is a post's engagement over time.
type Metrics struct {
	Available bool       `json:"available"`
	Reason    string     `json:"reason" doc:"Why there are no figures."`
	Snapshots []Snapshot `json:"snapshots" doc:"Oldest first."`
}

// Snapshot is a post's totals at one time. A figure that the platform does not
// give is absent.
type Snapshot struct {
	At          time.Time `json:"at"`
	Impressions *int64    `json:"impressions,omitempty"`
	Clicks      *int64    `json:"clicks,omitempty"`
	Reactions   *int64    `json:"reactions,omitempty"`
	Comments    *int64    `json:"comments,omitempty"`
	Reshares    *int64    `json:"reshares,omitempty"`
}

// ImportBatch submits up to 500 posts, each under a key that is remembered for
// good. If any is refused, none is stored.
type ImportBatch struct {
	Items []ImportItem `json:"items" maxItems:"500"`
}

// ImportItem is one row of a calendar.
type ImportItem struct {
	Key  string    `json:"key" minLength:"1" maxLength:"256" doc:"A key that the connection has imported before adds nothing."`
	Post PostInput `json:"post"`
}

// ImportOutcome is what became of a row.
type ImportOutcome string

// The outcomes of a row.
const (
	// ImportValid was not stored, in a dry run or beside a refused row.
	ImportValid   ImportOutcome = "valid"
	ImportCreated ImportOutcome = "created"
	ImportExists  ImportOutcome = "exists"
	ImportRefused ImportOutcome = "refused"
)

// ImportResult is the verdict on one row. Results are in the order of the items.
type ImportResult struct {
	Key      string        `json:"key"`
	Outcome  ImportOutcome `json:"outcome" doc:"valid, created, exists or refused."`
	PostID   string        `json:"post_id,omitempty"`
	Errors   []FieldError  `json:"errors,omitempty"`
	Warnings []string      `json:"warnings,omitempty"`
}
