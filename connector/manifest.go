package connector

import (
	"slices"
	"time"
)

// DescribeRequest asks for the [Manifest].
type DescribeRequest struct{}

// Manifest is all that the host knows about a platform.
type Manifest struct {
	// Name is the platform's id, in lower case. The plugin's file is called
	// postern-plugin-NAME.
	Name string
	// Title is the platform's name as people write it.
	Title   string
	Version string

	// Capabilities lists the optional interfaces that the host may call.
	// Left nil, it is all that the connector implements.
	Capabilities []Capability

	// Settings are what the operator may set for the whole plugin.
	Settings []Setting
	// AppOptions are what a tenant may set on an app.
	AppOptions []Setting
	// Profiles are the kinds of app. The first is the default.
	Profiles []Profile
	// PKCE makes the host supply a code challenge and its verifier.
	PKCE bool

	Limits Limits
	// Budgets are the default rate limits for one connection.
	Budgets []Budget

	// ResendWindow is how long after a Publish with an unknown outcome the
	// platform is sure to recognise the same request again, less a margin.
	// Zero means that the host never resends.
	ResendWindow time.Duration

	// MetricsScopes, if set, are the scopes of which a token needs at least one
	// to read engagement. The host does not poll for a token that has none.
	MetricsScopes []string

	// Warnings are for the operator, such as an API version near its end.
	Warnings []string
}

// Can reports whether the manifest lists a capability.
func (m Manifest) Can(c Capability) bool { return slices.Contains(m.Capabilities, c) }

// Setting describes one key that a person may set.
type Setting struct {
	Name     string
	Default  string
	Help     string
	Required bool
}

// Profile is a kind of app, with the scopes that it asks for.
type Profile struct {
	Name   string
	Help   string
	Scopes []string
}

// Budget allows a number of requests in any period of the given length.
type Budget struct {
	Requests int
	Per      time.Duration
}

// Limits tell a form what to offer. Validate has the last word. A zero limit
// means that the platform does not have the feature.
type Limits struct {
	TextLength    int
	TextUnit      TextUnit
	CommentLength int
	AltLength     int

	// Media is the most files on one post, and MediaTypes their MIME types.
	Media      int
	MediaTypes []string

	PollOptions int
	PollDays    []int

	// Visibilities are the values of Post.Visibility. The first is the default.
	Visibilities []string

	Links    bool
	Reshares bool
}

// TextUnit is what a platform counts when it measures text.
type TextUnit string

// The units of text.
const (
	UTF16Units TextUnit = "utf16"
	CodePoints TextUnit = "code_points"
	Graphemes  TextUnit = "graphemes"
)

// ConfigureRequest carries a value for each of Manifest.Settings, with the
// defaults filled in.
type ConfigureRequest struct {
	Settings map[string]string
}

// ConfigureResult is empty: a bad setting is an error that names it.
type ConfigureResult struct{}
