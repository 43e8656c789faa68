package sim

import (
	"slices"
	"time"
)

// Duration is a time.Duration that JSON writes as text, such as "250ms".
type Duration time.Duration

// MarshalText implements encoding.TextMarshaler.
func (d Duration) MarshalText() ([]byte, error) { return []byte(time.Duration(d).String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (d *Duration) UnmarshalText(text []byte) error {
	parsed, err := time.ParseDuration(string(text))
	*d = Duration(parsed)
	return err
}

// Settings are the ways in which LinkedIn varies, or is not known.
// A limit of zero is no limit.
type Settings struct {
	// Latency passes before each call is handled.
	Latency Duration `json:"latency"`
	// AutoConsent is the id of a member who allows every authorization unasked.
	AutoConsent string `json:"auto_consent"`

	// RetiredVersions get 426; ExtraVersions are accepted beside the real ones.
	RetiredVersions []string `json:"retired_versions"`
	ExtraVersions   []string `json:"extra_versions"`
	// Sunsets retires each version when the clock reaches its published date.
	// It is off by default so that a test suite does not expire.
	Sunsets bool `json:"sunsets"`

	DuplicateCheck  bool     `json:"duplicate_check"`
	DuplicateWindow Duration `json:"duplicate_window"`
	// DuplicateIgnoresMedia compares text alone. Otherwise a fresh upload of
	// the same picture defeats the check, which is the harsher guess.
	DuplicateIgnoresMedia bool `json:"duplicate_ignores_media"`
	// FinderLag is how old a post must be for the finder to list it.
	FinderLag Duration `json:"finder_lag"`
	// FinderPageSize cuts the finder's pages short of the count asked for.
	FinderPageSize int `json:"finder_page_size"`
	// RolePageSizes cuts successive pages of organizationAcls, such as 10, 7, 6.
	RolePageSizes []int `json:"role_page_sizes"`
	// DeleteAgainNotFound answers 404, not 204, for a post already deleted.
	DeleteAgainNotFound bool `json:"delete_again_not_found"`
	// CommentLag is how long a new post answers comments with 404.
	CommentLag Duration `json:"comment_lag"`

	// An upload is PROCESSING for this many status reads, and for ProcessingTime.
	// ImagePolls also covers documents.
	VideoPolls     int      `json:"video_polls"`
	ImagePolls     int      `json:"image_polls"`
	ProcessingTime Duration `json:"processing_time"`
	// ProcessingFailure makes new uploads end as PROCESSING_FAILED with this reason.
	ProcessingFailure string `json:"processing_failure"`
	// VideoStatusForbidden closes a video's status to member-only tokens too.
	VideoStatusForbidden bool `json:"video_status_forbidden"`

	// AppQuota and MemberQuota count calls to one endpoint in a UTC day.
	AppQuota    int `json:"app_quota"`
	MemberQuota int `json:"member_quota"`
	// ShareQuota counts one author's posts in a UTC day.
	ShareQuota        int `json:"share_quota"`
	CommentsPerMinute int `json:"comments_per_minute"`
}

func defaultSettings() Settings {
	return Settings{DuplicateCheck: true, DuplicateWindow: Duration(10 * time.Minute), VideoPolls: 1}
}

func (c Settings) clone() Settings {
	c.RetiredVersions = slices.Clone(c.RetiredVersions)
	c.ExtraVersions = slices.Clone(c.ExtraVersions)
	c.RolePageSizes = slices.Clone(c.RolePageSizes)
	return c
}

// Settings returns the settings in force.
func (s *Sim) Settings() Settings {
	defer s.lock()()
	return s.settings.clone()
}

// Configure changes the settings. change must not call the simulator.
func (s *Sim) Configure(change func(*Settings)) {
	defer s.lock()()
	change(&s.settings)
}

// sunsets holds the versions that were live in December 2026, with the day
// each ends. There was no 202512. The date for 202611 is an estimate.
var sunsets = map[string]string{
	"202601": "2027-01-15", "202602": "2027-02-15", "202603": "2027-03-16", "202604": "2027-04-15",
	"202605": "2027-05-15", "202606": "2027-06-15", "202607": "2027-07-15", "202608": "2027-08-17",
	"202609": "2027-09-15", "202610": "2027-10-15", "202611": "2027-11-15",
}

func (s *Sim) versionActive(version string) bool {
	if slices.Contains(s.settings.RetiredVersions, version) {
		return false
	}
	if slices.Contains(s.settings.ExtraVersions, version) {
		return true
	}
	sunset, known := sunsets[version]
	return known && (!s.settings.Sunsets || s.now().Format(time.DateOnly) < sunset)
}
