package api

import (
	"encoding/json"
	"time"
)

// Event is something that happened.
type Event struct {
	ID   string          `json:"id"`
	Type string          `json:"type" example:"post.published"`
	At   time.Time       `json:"at"`
	Data json.RawMessage `json:"data" doc:"An object. Its summary is one line for a person to read."`
}

// EventFilter selects events. An event can be stored a few seconds after its
// time, so a follower asks again from a little before the last that it saw, and
// skips the ids that it knows.
type EventFilter struct {
	Page
	Type  string    `query:"type" doc:"A type, or a family such as post.*"`
	Since time.Time `query:"since"`
	Order string    `query:"order" enum:"asc,desc" doc:"asc if unset."`
}

// WebhookInput asks for events to be sent to a URL.
type WebhookInput struct {
	URL    string   `json:"url" maxLength:"2048"`
	Types  []string `json:"types,omitempty" maxItems:"50" doc:"Types or families such as post.*; all if unset."`
	Format string   `json:"format,omitempty" enum:"json,slack" doc:"json if unset."`
}

// WebhookPatch changes a webhook.
type WebhookPatch struct {
	URL    *string   `json:"url,omitempty" maxLength:"2048"`
	Types  *[]string `json:"types,omitempty" maxItems:"50"`
	Format *string   `json:"format,omitempty" enum:"json,slack"`
}

// Webhook is a receiver of events.
type Webhook struct {
	ID        string    `json:"id"`
	URL       string    `json:"url"`
	Types     []string  `json:"types"`
	Format    string    `json:"format"`
	Secret    string    `json:"secret,omitempty" doc:"The signing secret; given once, on creation."`
	CreatedAt time.Time `json:"created_at"`
}
