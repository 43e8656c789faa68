package little

import (
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

const urnPattern = `(urn:li:(?:person|organization|organizationBrand):[\w-]+)`

var (
	typedMention = regexp.MustCompile(`^@\[([^\[\]\r\n]+)\]\(` + urnPattern + `\)`)
	linkStart    = regexp.MustCompile(`^(?i:https?://|www\.|(?:[a-z0-9-]+\.)+[a-z]{2,}[/?])[^\s]`)
)

// Parse splits what a person typed. Only a well-formed mention is markup: all
// else reaches readers as it stands.
func Parse(typed string) Text {
	var text Text
	plainFrom, previous := 0, ' '
	nextSkip := 0
	for i := 0; i < len(typed); {
		if i >= nextSkip {
			mark := i + indexMark(typed[i:])
			if space := strings.LastIndexByte(typed[i:mark], ' '); space >= 0 {
				i, previous = i+space, ' '
			}
			nextSkip = mark + 1
		}
		span, size := spanAt(typed[i:], previous)
		if size == 0 {
			previous, size = utf8.DecodeRuneInString(typed[i:])
			i += size
			continue
		}
		text = append(text.withPlain(typed[plainFrom:i]), span)
		i += size
		plainFrom = i
		previous, _ = utf8.DecodeLastRuneInString(typed[:i])
	}
	return text.withPlain(typed[plainFrom:])
}

// indexMark finds the first byte without which a word begins no span, or the end.
func indexMark(s string) int {
	for i := range len(s) {
		if c := s[i]; c == '@' || c == '#' || c == '.' || c == ':' || c == "＃"[0] {
			return i
		}
	}
	return len(s)
}

// spanAt reads the span that s begins with. A size of zero means plain text.
func spanAt(s string, previous rune) (span Span, size int) {
	if s[0] == '@' {
		if m := typedMention.FindStringSubmatch(s); m != nil {
			return Span{Kind: Mention, Text: m[1], URN: m[2]}, len(m[0])
		}
		return Span{}, 0
	}
	if isWord(previous) { // as in C#
		return Span{}, 0
	}
	if n := hashtagSize(s); n > 0 {
		return Span{Kind: Hashtag, Text: s[:n]}, n
	}
	// A bare host name is tried once, from its start.
	if (previous == '.' || previous == '-') && !strings.HasPrefix(s, "http://") && !strings.HasPrefix(s, "https://") {
		return Span{}, 0
	}
	n := linkSize(s)
	return Span{Kind: Link, Text: s[:n]}, n
}

// hashtagSize ends a hashtag at an underscore, which is reserved and is not
// known to be safe inside one. "#1" has no letter, and is not a hashtag.
func hashtagSize(s string) int {
	sign, start := utf8.DecodeRuneInString(s)
	if sign != '#' && sign != '＃' {
		return 0
	}
	word := s[start:]
	if end := strings.IndexFunc(word, func(r rune) bool { return !isWord(r) }); end >= 0 {
		word = word[:end]
	}
	if first, _ := utf8.DecodeRuneInString(word); unicode.IsMark(first) || !strings.ContainsFunc(word, unicode.IsLetter) {
		return 0
	}
	return start + len(word)
}

func linkSize(s string) int {
	// Most words are ruled out here, without the regular expression.
	stop := strings.IndexFunc(s, func(r rune) bool { return r != '-' && !isWord(r) })
	if stop <= 0 || s[stop] != '.' && s[stop] != ':' || !linkStart.MatchString(s) {
		return 0
	}
	for i, r := range s {
		if unicode.IsSpace(r) || r == '@' && typedMention.MatchString(s[i:]) {
			s = s[:i]
			break
		}
	}
	closers := `.,;:!?'">`
	if !strings.Contains(s, "(") {
		closers += ")"
	}
	return len(strings.TrimRight(s, closers))
}

func isWord(r rune) bool {
	if r < utf8.RuneSelf {
		return 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9'
	}
	return unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.IsMark(r)
}

// StrayMention is the first thing in t that looks meant as a mention but is
// not one, such as "@Example", or "" if there is none.
func (t Text) StrayMention() string {
	for _, span := range t {
		if span.Kind != Plain || !strings.Contains(span.Text, "@") {
			continue
		}
		if m := strayMention.FindStringSubmatch(span.Text); m != nil {
			return m[1]
		}
	}
	return ""
}

var strayMention = regexp.MustCompile(`(?:^|[\s(])(@(?:\pL[\pL\pN_]{0,40}|\[[^\]\n]{1,40}\]))`)
