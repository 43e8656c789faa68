package linkedin

import (
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/connector"
)

func TestBadSettingsAreNamed(t *testing.T) {
	for _, bad := range [][2]string{
		{"api_url", "http://example.com"},
		{"api_url", "http://127.0.0.1.example.com"},
		{"api_url", "api.linkedin.com"},
		{"auth_url", "https://user:hunter2@example.com"},
		{"auth_url", "https://example.com/?a=b"},
		{"api_version", "202613"},
		{"api", "shares"},
		{"media_wait", "-1s"},
		{"media_wait", "5"},
		{"colour", "blue"},
	} {
		_, err := New("test").Configure(t.Context(), connector.ConfigureRequest{Settings: map[string]string{bad[0]: bad[1]}})
		if e := failsAs(t, err, connector.ClassMisconfigured, "setting "+bad[0]); strings.Contains(e.Message, "hunter2") {
			t.Errorf("%q holds the password", e.Message)
		}
	}
}

func TestManifestDefaultsAreTheDefaults(t *testing.T) {
	values := map[string]string{}
	for _, s := range settingList() {
		values[s.Name] = s.Default
	}
	if got := must(parseSettings(values))(t); *got != defaults {
		t.Errorf("got %+v", got)
	}
}

func TestWhereUploadsMayGo(t *testing.T) {
	set := must(parseSettings(map[string]string{"api_url": "http://[::1]:81/", "auth_url": "https://proxy.example.com"}))(t)
	for address, want := range map[string]bool{
		"https://www.linkedin.com/dms-uploads/1": true,
		"http://[::1]:81/up":                     true,
		"https://PROXY.example.com:443/up":       true,
		"http://[::1]:82/up":                     false,
		"http://proxy.example.com/up":            false,
		"http://www.linkedin.com/up":             false,
		"https://notlinkedin.com/up":             false,
		"https://linkedin.com.example.com/up":    false,
		"https://www.linkedin.com@example.com/":  false,
	} {
		if got := set.mayUploadTo(must(url.Parse(address))(t)); got != want {
			t.Errorf("%s: got %v", address, got)
		}
	}
}

func TestManifestFollowsTheAPI(t *testing.T) {
	posts := must(configured(t).Describe(t.Context(), connector.DescribeRequest{}))(t)
	equal(t, len(posts.Capabilities), 12)
	equal(t, posts.Limits.PollDays, []int{1, 3, 7, 14})

	ugc := must(configured(t, "api", "ugc").Describe(t.Context(), connector.DescribeRequest{}))(t)
	equal(t, ugc.Can(connector.CanEdit), false)
	equal(t, ugc.Limits, connector.Limits{
		TextLength: 3000, TextUnit: connector.UTF16Units, CommentLength: 1250, AltLength: 4086, Media: 9, Links: true,
		MediaTypes:   []string{"image/gif", "image/jpeg", "image/png", "video/mp4"},
		Visibilities: []string{"public", "connections"},
	})
}

func TestVersionWarnings(t *testing.T) {
	for _, tc := range []struct{ version, today, want string }{
		{"202610", "2027-08-15", ""},
		{"202610", "2027-08-16", "is due to retire API version 202610 on 2027-10-15; set api_version"},
		{"202610", "2027-10-15", "was due to retire"},
		{"202608", "2027-08-16", "is due to retire API version 202608 on 2027-08-17"},
		{"202512", "2026-01-01", "has no API version 202512"},
	} {
		got := strings.Join(versionWarnings(tc.version, must(time.Parse(time.DateOnly, tc.today))(t)), "")
		equal(t, got == "", tc.want == "")
		contains(t, got, tc.want)
	}
}
