package linkedin

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/connector"
)

func validate(t testing.TB, c *Connector, s connector.Session, p connector.Post) connector.ValidateResult {
	t.Helper()
	return must(c.Validate(t.Context(), connector.ValidateRequest{Session: s, Post: p, Explain: true}))(t)
}

type refusedPost struct {
	post        connector.Post
	field, says string
}

func expectRefusals(t *testing.T, c *Connector, cases map[string]refusedPost) {
	for name, tc := range cases {
		t.Run(name, func(t *testing.T) {
			problems := validate(t, c, member, tc.post).Problems
			if len(problems) != 1 {
				t.Fatalf("problems: %+v", problems)
			}
			equal(t, problems[0].Field, tc.field)
			contains(t, problems[0].Message, tc.says)
		})
	}
}

func letters(n int) string { return strings.Repeat("a", n) }

func pollOf(question string, days int, options ...string) connector.Post {
	return connector.Post{Poll: &connector.Poll{Question: question, Days: days, Options: options}}
}

func linkTo(url, title string, thumbnail *connector.Media) connector.Post {
	return connector.Post{Link: &connector.Link{URL: url, Title: title, Thumbnail: thumbnail}}
}

func TestValidateAccepts(t *testing.T) {
	for name, p := range map[string]connector.Post{
		"3,000 letters":        {Text: letters(3000)},
		"tabs and line ends":   {Text: "a\tb\r\nc"},
		"escapes do not count": {Text: strings.Repeat("()", 1500)},
		"nor does a URN":       {Text: letters(2999) + "@[A](urn:li:person:1)"},
		"no text with a photo": {Media: []connector.Media{jpegFile()}},
		"20 images":            withMedia(slices.Repeat([]connector.Media{pngFile(1, 1)}, 20)...),
		"the most pixels":      withMedia(pngFile(36_152_319, 1)),
		"250 frames":           withMedia(gifFile(250)),
		"the shortest video":   withMedia(mp4File(3*time.Second, 75_000)),
		"300 pages":            withMedia(pdfOf(300)),
		"a PDF":                withMedia(pdfFile()),
		"a link":               linkTo("https://example.com", "T", new(jpegFile())),
		"a poll":               pollOf("Which?", 14, "A", letters(30)),
		"a reshare by address": {Reshare: "https://www.linkedin.com/feed/update/urn:li:share:1/"},
		"an option":            {Text: "a", Options: []byte(`{"disable_reshare":true}`)},
	} {
		if got := validate(t, New("test"), member, p); got.Problems != nil || got.Warnings != nil {
			t.Errorf("%s: %v %v", name, got.Problems, got.Warnings)
		}
	}
}

func TestValidateRefuses(t *testing.T) {
	cutGIF := bytesOf(gifFile(3))
	expectRefusals(t, New("test"), map[string]refusedPost{
		"blank":          {connector.Post{Text: " \n\u200b"}, "text", "blank"},
		"3,001 letters":  {connector.Post{Text: letters(3001)}, "text", "text is 3,001 characters; LinkedIn allows 3,000"},
		"a rocket":       {connector.Post{Text: letters(2999) + "🚀"}, "text", "3,001"},
		"not UTF-8":      {connector.Post{Text: "caf\xe9"}, "text", "UTF-8"},
		"page as author": {connector.Post{Text: "a", Account: myPage}, "account", scopePageWrite},
		"another member": {connector.Post{Text: "a", Account: "urn:li:person:other"}, "account", "cannot post as"},
		"visibility":     {connector.Post{Text: "a", Visibility: "friends"}, "visibility", "public, connections, logged_in"},
		"comment":        {connector.Post{Text: "a", FirstComment: letters(1251)}, "first_comment", "1,250"},
		"unknown option": {connector.Post{Text: "a", Options: []byte(`{"pin":true}`)}, "options", `"pin"`},
		"option's type":  {connector.Post{Text: "a", Options: []byte(`{"disable_reshare":1}`)}, "options", "disable_reshare cannot be a JSON number"},
		"reshare":        {connector.Post{Reshare: "urn:li:activity:1"}, "reshare", "activity"},
		"mixed kinds":    {connector.Post{Reshare: aPost, Media: []connector.Media{jpegFile()}}, "reshare", "media and reshare"},

		"WebP":          {withMedia(file("image/webp", []byte("RIFF"))), "media[0]", "image/webp, which LinkedIn does not take; convert it"},
		"QuickTime":     {withMedia(file("video/quicktime", []byte("x"))), "media[0]", "convert it to MP4"},
		"empty file":    {withMedia(file("image/png", nil)), "media[0]", "empty"},
		"damaged image": {withMedia(file("image/png", []byte("\x89PNG\r\n\x1a\n"))), "media[0]", "cannot be read"},
		"cut GIF":       {withMedia(file("image/gif", cutGIF[:len(cutGIF)-4])), "media[0]", "cannot be read"},
		"pixels":        {withMedia(jpegFile(), pngFile(36_152_320, 1)), "media[1]", "fewer than 36,152,320"},
		"frames":        {withMedia(gifFile(251)), "media[0]", "250 frames"},
		"21 images":     {withMedia(slices.Repeat([]connector.Media{jpegFile()}, 21)...), "media", "allows 20"},
		"alt":           {withMedia(with(jpegFile(), func(m *connector.Media) { m.Alt = letters(4087) })), "media[0].alt", "4,086"},
		"PDF with JPEG": {withMedia(pdfFile(), jpegFile()), "media[0]", "only file"},
		"long PDF":      {withMedia(pdfOf(301)), "media[0]", "301 pages; LinkedIn allows 300"},
		"large PDF":     {withMedia(with(pdfFile(), func(m *connector.Media) { m.Size = 100<<20 + 1 })), "media[0]", "100 MB"},
		"short video":   {withMedia(mp4File(2*time.Second, 80_000)), "media[0]", "lasts 2s"},
		"long video":    {withMedia(mp4File(31*time.Minute, 80_000)), "media[0]", "lasts 31m"},
		"small video":   {withMedia(mp4File(time.Minute, 74_999)), "media[0]", "74,999 bytes"},
		"large video":   {withMedia(connector.Media{Type: "video/mp4", Size: 500<<20 + 1}), "media[0]", "500 MB"},

		"link address":   {linkTo("javascript:alert(1)", "T", nil), "link.url", "https://"},
		"link title":     {linkTo("https://example.com", letters(400), nil), "link.title", "399"},
		"link thumbnail": {linkTo("https://example.com", "T", new(pdfFile())), "link.thumbnail", "document"},
		"poll question":  {pollOf(letters(141), 0, "A", "B"), "poll.question", "140"},
		"one option":     {pollOf("Q", 0, "A"), "poll.options", "2 to 4"},
		"blank option":   {pollOf("Q", 0, "A", " "), "poll.options[1]", "blank"},
		"poll days":      {pollOf("Q", 2, "A", "B"), "poll.days", "1, 3, 7 or 14"},
	})
}

func TestValidateRefusesWhatUGCCannotDo(t *testing.T) {
	const says = `api = "ugc"`
	expectRefusals(t, configured(t, "api", "ugc"), map[string]refusedPost{
		"document":   {withMedia(pdfFile()), "media[0]", says},
		"poll":       {pollOf("Q", 0, "A", "B"), "poll", says},
		"reshare":    {connector.Post{Reshare: aPost}, "reshare", says},
		"thumbnail":  {linkTo("https://example.com", "", new(jpegFile())), "link.thumbnail", says},
		"option":     {connector.Post{Text: "a", Options: []byte(`{"disable_reshare":true}`)}, "options", says},
		"visibility": {connector.Post{Text: "a", Visibility: "logged_in"}, "visibility", "public, connections"},
	})
}

func TestValidateAuthors(t *testing.T) {
	c := New("test")
	equal(t, validate(t, c, admin, connector.Post{Text: "a", Account: myPage}).Problems, nil)
	equal(t, validate(t, c, admin, connector.Post{Text: "a", Account: myPage, Visibility: "connections"}).Problems[0].Field, "visibility")
	app := connector.Session{Account: c.client(member).application("").ID}
	contains(t, validate(t, c, app, connector.Post{Text: "a"}).Problems[0].Message, "application")
}

func TestValidateWarns(t *testing.T) {
	for want, p := range map[string]connector.Post{
		"a mention needs a URN": {Text: "Thanks @Example"},
		"title will not show":   withMedia(with(jpegFile(), func(m *connector.Media) { m.Title = "T" })),
		"the site's name":       linkTo("https://example.com", " ", nil),
		"control characters":    {Text: "\x1b[32mPassed\x1b[0m"},
		"how long it is":        withMedia(mp4File(0, 80_000)),
	} {
		got := validate(t, New("test"), member, p)
		equal(t, got.Problems, nil)
		contains(t, strings.Join(got.Warnings, ""), want)
	}
}

func TestValidateReadsOnlyHeaders(t *testing.T) {
	for _, m := range []connector.Media{mp4File(time.Minute, 1<<20), file("image/png", append(bytesOf(pngFile(9, 9)), make([]byte, 1<<20)...))} {
		equal(t, validate(t, New("test"), member, withMedia(m)).Problems, nil)
		if read := m.Content.(*memory).read.Load(); read > 64<<10 {
			t.Errorf("read %d bytes of %s", read, m.Type)
		}
	}
}

func TestUnreadableFileIsAnErrorAndNoProblem(t *testing.T) {
	m, gone := jpegFile(), errors.New("gone")
	m.Content.(*memory).err = gone
	if _, err := New("test").Validate(t.Context(), connector.ValidateRequest{Session: member, Post: withMedia(m)}); !errors.Is(err, gone) {
		t.Errorf("got %v", err)
	}
}

func TestOnlyTextMayBeEdited(t *testing.T) {
	was := withMedia(connector.Media{Type: "image/png", Size: 1, Alt: "A"})
	edit := func(c *Connector, is connector.Post) (fields []string) {
		for _, p := range must(c.Validate(t.Context(), connector.ValidateRequest{Session: member, Post: is, Published: &was}))(t).Problems {
			fields = append(fields, p.Field)
		}
		return fields
	}
	reworded := connector.Post{Text: "New", Media: was.Media, Visibility: "public"}
	equal(t, edit(New("test"), reworded), nil)
	equal(t, edit(configured(t, "api", "ugc"), reworded), []string{"text"})
	equal(t, edit(New("test"), connector.Post{Text: letters(3001), Visibility: "connections", Poll: &connector.Poll{}}),
		[]string{"text", "visibility", "media", "poll"})
}

func TestExplain(t *testing.T) {
	got := validate(t, New("test"), member, connector.Post{Text: "#go @[A](urn:li:person:1) https://example.com", Media: []connector.Media{jpegFile()}})
	equal(t, got.Length, 25)
	equal(t, got.Preview, []connector.Span{
		{Kind: connector.SpanHashtag, Text: "#go"}, {Kind: connector.SpanText, Text: " "},
		{Kind: connector.SpanMention, Text: "A"}, {Kind: connector.SpanText, Text: " "},
		{Kind: connector.SpanLink, Text: "https://example.com"},
	})
	contains(t, string(got.Request), `"content":{"media":{"id":"urn:li:image:UPLOAD_1"}}`)
}

const benchmarkText = "Q3 (est.) is up ~4% on last year. Read the report at https://example.com/q3 #results"

func BenchmarkValidateText(b *testing.B) {
	c, req := New("test"), connector.ValidateRequest{Session: member, Post: connector.Post{Text: benchmarkText}}
	b.ReportAllocs()
	for b.Loop() {
		if _, err := c.Validate(b.Context(), req); err != nil {
			b.Fatal(err)
		}
	}
}
