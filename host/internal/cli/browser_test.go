package cli

import (
	"slices"
	"strings"
	"testing"
)

func TestBrowserOpensOnlyWebLinksAndOnlyOnADisplay(t *testing.T) {
	const link = "https://example.com/?a=1&b=2"
	for _, tc := range []struct{ goos, variable, link, want string }{
		{"linux", "DISPLAY", link, "xdg-open"},
		{"linux", "WAYLAND_DISPLAY", link, "xdg-open"},
		{"linux", "", link, ""},
		{"darwin", "", link, "open"},
		{"darwin", "SSH_CONNECTION", link, ""},
		{"windows", "", link, "rundll32 url.dll,FileProtocolHandler"},
		{"linux", "DISPLAY", "file:///notes.txt", ""},
		{"darwin", "", "-aCalculator", ""},
	} {
		var want []string
		if tc.want != "" {
			want = append(strings.Fields(tc.want), link)
		}
		r := run{Process: Process{Environ: []string{tc.variable + "=set"}}}
		if got := browserCommand(tc.goos, r.env, tc.link); !slices.Equal(got, want) {
			t.Errorf("%+v gave %q", tc, got)
		}
	}
}
