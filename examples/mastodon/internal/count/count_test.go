package count

import (
	"slices"
	"strings"
	"testing"

	"github.com/postern/postern/connector"
)

func TestLength(t *testing.T) {
	for _, c := range []struct {
		warning, text string
		want          int
	}{
		{"", "hello", 5},
		{"", "👩‍👩‍👧 🇵🇹 e\u0301", 5},
		{"", "https://example.com/" + strings.Repeat("a", 200), 23},
		{"", "HTTP://EXAMPLE.COM", 23},
		{"", "https://example.github.io:8443/a?b=c&d=e#f", 23},
		{"", "See https://example.com/a.", 4 + 23 + 1},
		{"", "https://example.com/a?", 23 + 1},
		{"", "(https://example.com/a)", 1 + 23 + 1},
		{"", "https://example.com/Go_(game)", 23},
		{"", "https://example.com/@someone@example.org", 23},
		{"", "example.com/no-scheme", 21},
		{"", "xhttps://example.com", 20},
		{"", "http://localhost/a", 18},
		{"", "http://host.notatld/a", 21},
		{"", "@member@social.example.org!", 8},
		{"", "@first.last@example.org, @local", 11 + 2 + 6},
		{"", "hi@example.com", 14},
		{"", "é@member@example.org", 20},
		{"https://example.com", "@a@example.org", 19 + 2},
	} {
		if got := Length(c.warning, c.text); got != c.want {
			t.Errorf("Length(%q, %q) = %d, want %d", c.warning, c.text, got, c.want)
		}
	}
}

func TestSpans(t *testing.T) {
	got := Spans("#Go not C#sharp or #1, @a@example.org: https://example.com/#top.")
	want := []connector.Span{
		{Kind: connector.SpanHashtag, Text: "#Go"},
		{Kind: connector.SpanText, Text: " not C#sharp or #1, "},
		{Kind: connector.SpanMention, Text: "@a@example.org"},
		{Kind: connector.SpanText, Text: ": "},
		{Kind: connector.SpanLink, Text: "https://example.com/#top"},
		{Kind: connector.SpanText, Text: "."},
	}
	if !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}
