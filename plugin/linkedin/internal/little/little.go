// Package little converts between what a person types and LinkedIn's "little"
// text format. LinkedIn accepts a post with an unescaped reserved character and
// silently cuts it there, so this package must never let one through.
package little

import (
	"regexp"
	"slices"
	"strings"
	"unicode/utf16"
)

const reserved = `\|{}@[]()<>#*_~`

// Kind is how readers see a span.
type Kind int

// The kinds of span.
const (
	Plain Kind = iota
	Hashtag
	Mention
	Link
)

// Span is a run of text of one kind.
type Span struct {
	Kind Kind
	// Text is what readers see: a hashtag with its sign, a mention's name.
	Text string
	// URN is whom a mention names.
	URN string
}

// Text is a post's text.
type Text []Span

func (t Text) withPlain(s string) Text {
	if s == "" {
		return t
	}
	return append(t, Span{Kind: Plain, Text: s})
}

// Encode writes t in the little format.
func (t Text) Encode() string {
	var b []byte
	for _, span := range t {
		switch span.Kind {
		case Hashtag:
			b = append(b, span.Text...)
		case Mention:
			b = appendEscaped(append(b, "@["...), span.Text)
			b = append(b, "]("+span.URN+")"...)
		default:
			b = appendEscaped(b, span.Text)
		}
	}
	return string(b)
}

func appendEscaped(b []byte, s string) []byte {
	from := 0
	for i := range len(s) {
		if isReserved(s[i]) {
			b, from = append(append(b, s[from:i]...), '\\'), i
		}
	}
	return append(b, s[from:]...)
}

var reservedBytes = func() (set [256]bool) {
	for _, c := range []byte(reserved) {
		set[c] = true
	}
	return set
}()

func isReserved(c byte) bool { return reservedBytes[c] }

// Visible is what readers see.
func (t Text) Visible() string {
	var b strings.Builder
	for _, span := range t {
		b.WriteString(span.Text)
	}
	return b.String()
}

// Length is the size of what readers see, in UTF-16 code units.
func (t Text) Length() int {
	n := 0
	for _, span := range t {
		n += Units(span.Text)
	}
	return n
}

// Units counts s in UTF-16 code units, as LinkedIn does.
func Units(s string) int {
	n := 0
	for _, r := range s {
		n += utf16.RuneLen(r)
	}
	return n
}

// Mentions lists the URNs that t mentions, in order.
func (t Text) Mentions() []string {
	var urns []string
	for _, span := range t {
		if span.Kind == Mention {
			urns = append(urns, span.URN)
		}
	}
	return urns
}

var (
	storedMention = regexp.MustCompile(`^@\[((?:\\.|[^\\\]])+)\]\(` + urnPattern + `\)`)
	storedHashtag = regexp.MustCompile(`^\{hashtag\|\\?([#＃])\|((?:\\.|[^\\}])+)\}`)
)

// Decode reads text that LinkedIn returns, in which a hashtag has become a
// template. It is lenient, since escapes are not known to survive a read: a
// reserved character that begins no markup stands for itself.
func Decode(stored string) Text {
	var text Text
	plainFrom := 0
	for i := 0; i < len(stored); {
		span, size := storedSpanAt(stored[i:])
		switch {
		case size > 0:
			text = append(text.withPlain(unescape(stored[plainFrom:i])), span)
			i += size
			plainFrom = i
		case isEscape(stored[i:]):
			i += 2
		default:
			i++
		}
	}
	return text.withPlain(unescape(stored[plainFrom:]))
}

func storedSpanAt(s string) (span Span, size int) {
	switch s[0] {
	case '@':
		if m := storedMention.FindStringSubmatch(s); m != nil {
			return Span{Kind: Mention, Text: unescape(m[1]), URN: m[2]}, len(m[0])
		}
	case '{':
		if m := storedHashtag.FindStringSubmatch(s); m != nil {
			return Span{Kind: Hashtag, Text: m[1] + unescape(m[2])}, len(m[0])
		}
	case '#':
		n := hashtagSize(s)
		return Span{Kind: Hashtag, Text: s[:n]}, n
	}
	return Span{}, 0
}

func isEscape(s string) bool { return len(s) > 1 && s[0] == '\\' && isReserved(s[1]) }

func unescape(s string) string {
	var b strings.Builder
	for i := 0; i < len(s); i++ {
		if isEscape(s[i:]) {
			i++
		}
		b.WriteByte(s[i])
	}
	return b.String()
}

// Same reports whether stored, as read from LinkedIn, is the text that was
// sent. Line endings and white space at either end do not count, and neither do
// mentions if LinkedIn has reduced them all to plain text.
func Same(sent, stored Text) bool {
	if mentions := stored.Mentions(); len(mentions) > 0 && !slices.Equal(mentions, sent.Mentions()) {
		return false
	}
	return normalize(sent) == normalize(stored)
}

func normalize(t Text) string {
	return strings.TrimSpace(strings.ReplaceAll(t.Visible(), "\r\n", "\n"))
}
