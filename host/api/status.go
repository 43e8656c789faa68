package api

import "time"

// Status shows what needs a person, for the caller's tenant.
type Status struct {
	Version     string           `json:"version"`
	Tenant      string           `json:"tenant"`
	Role        Role             `json:"role" doc:"The caller's."`
	PublicURL   string           `json:"public_url"`
	Paused      bool             `json:"paused"`
	PauseReason string           `json:"pause_reason,omitempty"`
	Connections ConnectionCounts `json:"connections"`
	Posts       PostCounts       `json:"posts"`
	DeadLetters int              `json:"dead_letters"`
	Plugins     []Plugin         `json:"plugins"`
	Troubled    []Connection     `json:"troubled" doc:"Up to 20 connections that are expiring or need attention."`
	Overdue     []Post           `json:"overdue" doc:"Up to 20 of the overdue posts, oldest first."`
	Warnings    []string         `json:"warnings" doc:"Reminders about plugins, keys, tokens, the disk and, during a pause, other tenants' overdue posts."`
}

// ConnectionCounts counts connections by status.
type ConnectionCounts struct {
	Healthy   int `json:"healthy"`
	Expiring  int `json:"expiring"`
	Attention int `json:"attention"`
}

// PostCounts counts the posts that are not finished, each up to 100,000.
type PostCounts struct {
	Scheduled       int `json:"scheduled"`
	PendingApproval int `json:"pending_approval"`
	Held            int `json:"held"`
	Overdue         int `json:"overdue"`
	Unconfirmed     int `json:"unconfirmed"`
}

// Plugin is a connector's process and what its manifest says.
type Plugin struct {
	ID           string    `json:"id" doc:"The same as its name."`
	Name         string    `json:"name"`
	Title        string    `json:"title"`
	Version      string    `json:"version"`
	State        string    `json:"state" doc:"running, starting or failed."`
	Error        string    `json:"error,omitempty"`
	PID          int       `json:"pid"`
	Restarts     int       `json:"restarts"`
	Capabilities []string  `json:"capabilities"`
	Profiles     []Profile `json:"profiles"`
	Warnings     []string  `json:"warnings"`
}

// Profile is a kind of app, with the scopes that it asks for.
type Profile struct {
	Name   string   `json:"name"`
	Help   string   `json:"help"`
	Scopes []string `json:"scopes"`
}

// Pause says whether the host is holding all posts.
type Pause struct {
	Paused bool `json:"paused"`
}

// RekeyInput names the new master key: a file on the host, or a key in AWS KMS.
type RekeyInput struct {
	KeyFile     string `json:"key_file,omitempty"`
	KMSKeyID    string `json:"kms_key_id,omitempty"`
	KMSEndpoint string `json:"kms_endpoint,omitempty"`
}

// Vault describes the keys after a rotation or a rekey.
type Vault struct {
	Master       string    `json:"master" doc:"Which master key wraps the data keys."`
	Key          int       `json:"key" doc:"The number of the current data key."`
	KeyCreatedAt time.Time `json:"key_created_at"`
	Reencrypted  int       `json:"reencrypted"`
}
