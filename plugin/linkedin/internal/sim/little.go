package sim

import (
	"regexp"
	"slices"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

const reserved = `\|{}@[]()<>#*_~`

var (
	hashtagPattern  = regexp.MustCompile(`^([#＃])([\pL\pN][\pL\pM\pN]*)`)
	templatePattern = regexp.MustCompile(`^\{hashtag\|(?:\\(#)|(＃))\|((?:\\_|[\pL\pM\pN])+)\}`)
	mentionPattern  = regexp.MustCompile(`^@\[((?:\\[\\|{}@\[\]()<>#*_~]|[^\\|{}@\[\]()<>#*_~])+)\]\((urn:li:(?:person:[\w-]+|organization:\d+))\)`)
	escapePattern   = regexp.MustCompile(`\\(.)`)
)

// Mention is a live link to a member or a page.
type Mention struct {
	Name string `json:"name"`
	URN  string `json:"urn"`
}

// reading is what LinkedIn makes of a commentary in its "little" format.
type reading struct {
	text     string // what readers see
	stored   string // what the API gives back
	hashtags []string
	mentions []Mention
	cut      bool
}

// readLittle stops, as LinkedIn silently does, at a reserved character that is
// neither escaped nor markup. That is known for "(" and assumed for the rest.
// nameOf gives the true name behind a URN, or "" to take a mention on trust.
func readLittle(in string, nameOf func(urn string) string) reading {
	var r reading
	var text, stored strings.Builder
	take := func(source, shown, kept string) {
		in = in[len(source):]
		text.WriteString(shown)
		stored.WriteString(kept)
	}
	for in != "" && !r.cut {
		if plain := plainPrefix(in); plain != "" {
			take(plain, plain, plain)
		} else if len(in) > 1 && in[0] == '\\' && strings.IndexByte(reserved, in[1]) >= 0 {
			take(in[:2], in[1:2], in[:2])
		} else if m := hashtagPattern.FindStringSubmatch(in); m != nil {
			r.hashtags = append(r.hashtags, m[2])
			take(m[0], m[0], "{hashtag|"+strings.Replace(m[1], "#", `\#`, 1)+"|"+m[2]+"}")
		} else if m := templatePattern.FindStringSubmatch(in); m != nil {
			r.hashtags = append(r.hashtags, unescape(m[3]))
			take(m[0], m[1]+m[2]+unescape(m[3]), m[0])
		} else if m := mentionPattern.FindStringSubmatch(in); m != nil {
			mention := Mention{unescape(m[1]), m[2]}
			if mention.fits(nameOf(mention.URN)) {
				r.mentions = append(r.mentions, mention)
			}
			take(m[0], mention.Name, m[0])
		} else if strings.HasPrefix(in, "＃") { // starts a hashtag, but is not reserved
			take("＃", "＃", "＃")
		} else {
			r.cut = true
		}
	}
	r.text, r.stored = text.String(), stored.String()
	return r
}

func plainPrefix(in string) string {
	if i := strings.IndexAny(in, reserved+"＃"); i >= 0 {
		return in[:i]
	}
	return in
}

func unescape(in string) string { return escapePattern.ReplaceAllString(in, "$1") }

// fits holds a page to its full name, and lets a member go by a part of theirs.
func (m Mention) fits(name string) bool {
	return name == "" || name == m.Name ||
		strings.HasPrefix(m.URN, personPrefix) && slices.Contains(strings.Fields(name), m.Name)
}

// length counts as LinkedIn does, in UTF-16 code units.
func length(text string) int {
	n := 0
	for text != "" {
		r, size := utf8.DecodeRuneInString(text)
		n, text = n+utf16.RuneLen(r), text[size:]
	}
	return n
}

// escapeLittle is how the Posts API shows text that was published as plain text.
func escapeLittle(text string) string {
	var out strings.Builder
	for _, r := range text {
		if strings.ContainsRune(reserved, r) {
			out.WriteByte('\\')
		}
		out.WriteRune(r)
	}
	return out.String()
}
