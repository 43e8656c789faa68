// Package count measures text as a Mastodon server does: in grapheme clusters,
// with any link worth 23 and the domain of a mention worth nothing. It never
// changes the text that is sent.
package count

import (
	"regexp"
	"strings"

	"github.com/rivo/uniseg"
	"golang.org/x/net/publicsuffix"

	"github.com/postern/postern/connector"
)

const linkLength = 23

// A link's path may hold balanced parentheses, and neither its path nor its
// query ends in punctuation, which belongs to the sentence around it.
const (
	word     = `[\pL\pM\p{Nd}\p{Pc}]`
	label    = `[\pL\pM\pN](?:[\pL\pM\pN_-]*[\pL\pM\pN])?`
	pathRune = `[^\s\pZ<>()?]`
	parens   = `\((?:` + pathRune + `+|` + pathRune + `*\(` + pathRune + `+\)` + pathRune + `*)\)`
	pathEnd  = `(?:[^\s\pZ()?!*"'「」<>;:=,.$%\[\]~&|@]|` + parens + `)`
	path     = `/(?:(?:` + pathRune + `|` + parens + `)*` + pathEnd + `)?`
	wide     = `\x{A0}-\x{10FFFD}`
	query    = `\?[\w!?*'();:&=+$/%#\[\].,~|@^` + wide + `-]*[\w&=#/` + wide + `-]`

	link    = `(?i:https?|dat|dweb|ipfs|ipns|ssb|gopher|gemini)://(?P<host>(?:` + label + `\.)+` + label + `)(?::\d+)?(?:` + path + `)?(?:` + query + `)?`
	mention = `@\w+(?:[.-]+\w+)*(?:@` + word + `+(?:[.-]+` + word + `+)*)?`
	hashtag = `#` + word + `*\pL` + word + `*`
)

var (
	entity = regexp.MustCompile(link + `|` + mention + `|` + hashtag)

	// What an entity cannot follow, as in hi@example.com and C#sharp.
	joinsLink = regexp.MustCompile(`[A-Za-z0-9@＠$#＃]$`)
	joinsName = regexp.MustCompile(`(?:[=/]|` + word + `)$`)
)

// Length is what text counts for against a server's limit, together with its
// content warning, in which links and mentions count in full.
func Length(warning, text string) int {
	var counted strings.Builder
	counted.WriteString(warning)
	for _, span := range Spans(text) {
		switch span.Kind {
		case connector.SpanLink:
			counted.WriteString(strings.Repeat("x", linkLength))
		case connector.SpanMention:
			user, _, _ := strings.Cut(span.Text[1:], "@")
			counted.WriteString("@" + user)
		default:
			counted.WriteString(span.Text)
		}
	}
	return uniseg.GraphemeClusterCount(counted.String())
}

// Spans cuts text into links, mentions, hashtags and what lies between them.
func Spans(text string) []connector.Span {
	var spans []connector.Span
	done := 0
	for _, m := range entity.FindAllStringSubmatchIndex(text, -1) {
		start, end := m[0], m[1]
		before := text[max(0, start-4):start] // enough for one rune
		var kind connector.SpanKind
		switch isLink := m[2] >= 0; {
		case isLink && !joinsLink.MatchString(before) && isPublic(text[m[2]:m[3]]):
			kind = connector.SpanLink
		case isLink || joinsName.MatchString(before):
			continue
		case text[start] == '@':
			kind = connector.SpanMention
		default:
			kind = connector.SpanHashtag
		}
		if start > done {
			spans = append(spans, connector.Span{Kind: connector.SpanText, Text: text[done:start]})
		}
		spans = append(spans, connector.Span{Kind: kind, Text: text[start:end]})
		done = end
	}
	if done < len(text) {
		spans = append(spans, connector.Span{Kind: connector.SpanText, Text: text[done:]})
	}
	return spans
}

// isPublic reports whether host is under a real top-level domain. Mastodon
// makes no link of any other.
func isPublic(host string) bool {
	suffix, icann := publicsuffix.PublicSuffix(strings.ToLower(host))
	return icann || strings.Contains(suffix, ".")
}
