package mastodon

import (
	"slices"
	"strings"
	"testing"

	"github.com/postern/postern/connector"
)

func TestValidate(t *testing.T) {
	c := configured(t, settings("https://mastodon.example"))
	image := connector.Media{Type: "image/png", Size: maxImageBytes, Alt: strings.Repeat("é", 1500)}
	with := func(change func(*connector.Media)) []connector.Media {
		m := image
		change(&m)
		return []connector.Media{image, m}
	}
	warning := []byte(`{"spoiler_text": "!"}`)

	for name, tc := range map[string]struct {
		post  connector.Post
		field string
	}{
		"500 emoji":          {connector.Post{Text: strings.Repeat("👩‍🚀", 500)}, ""},
		"a long link":        {connector.Post{Text: strings.Repeat("a", 476) + " https://example.com/" + strings.Repeat("b", 99)}, ""},
		"a megabyte link":    {connector.Post{Text: "https://example.com/" + strings.Repeat("b", 1<<20)}, "text"},
		"a short link":       {connector.Post{Text: strings.Repeat("a", 477) + " https://a.org"}, "text"},
		"a content warning":  {connector.Post{Text: strings.Repeat("a", 500), Options: warning}, "text"},
		"only a warning":     {connector.Post{Media: []connector.Media{image}, Options: warning}, "text"},
		"blank":              {connector.Post{Text: " \n"}, "text"},
		"a mention by URN":   {connector.Post{Text: "Hi @[Example](urn:li:organization:1)"}, "text"},
		"another account":    {connector.Post{Text: "a", Account: "urn:mastodon:mastodon.example:account:2"}, "account"},
		"an unknown option":  {connector.Post{Text: "a", Options: []byte(`{"spoiler": "x"}`)}, "options"},
		"four images":        {connector.Post{Media: slices.Repeat([]connector.Media{image}, 4)}, ""},
		"five images":        {connector.Post{Media: slices.Repeat([]connector.Media{image}, 5)}, "media"},
		"a large image":      {connector.Post{Media: with(func(m *connector.Media) { m.Size++ })}, "media[1]"},
		"long alt text":      {connector.Post{Media: with(func(m *connector.Media) { m.Alt += "a" })}, "media[1].alt"},
		"an image's title":   {connector.Post{Media: with(func(m *connector.Media) { m.Title = "a" })}, "media[1].title"},
		"for followers only": {connector.Post{Text: "a", Visibility: "private"}, ""},
	} {
		res, err := c.Validate(t.Context(), connector.ValidateRequest{Session: session, Post: tc.post})
		must(t, err)
		var fields []string
		for _, p := range res.Problems {
			fields = append(fields, p.Field)
		}
		if got := strings.Join(fields, " "); got != tc.field {
			t.Errorf("%s: got %v, want problems only with %q", name, res.Problems, tc.field)
		}
	}
}

func TestValidateExplains(t *testing.T) {
	c := configured(t, settings("https://mastodon.example"))
	s := session
	s.Token.Scopes = []string{"profile", "write:statuses"}
	post := connector.Post{Text: "Hi #all", Visibility: "direct", Media: []connector.Media{{Type: "image/png"}}}
	res, err := c.Validate(t.Context(), connector.ValidateRequest{Session: s, Post: post, Explain: true})
	must(t, err)

	const want = `{"status":"Hi #all","visibility":"direct","media_ids":["(the id of media[0])"]}`
	if string(res.Request) != want || res.Length != 7 || len(res.Preview) != 2 {
		t.Errorf("got request %s, length %d and preview %q", res.Request, res.Length, res.Preview)
	}
	if len(res.Warnings) != 1 || len(res.Problems) != 1 || !strings.Contains(res.Problems[0].Message, "write:media") {
		t.Errorf("got warnings %q and problems %q", res.Warnings, res.Problems)
	}
}
