// Package redact takes secrets out of text that came from a plugin or a
// platform. It is a net for accidents, such as an error that echoes a request,
// and must never be relied on against code that means to leak.
package redact

import (
	"encoding/hex"
	"encoding/json"
	"regexp"
	"strconv"
	"strings"
)

// Mark stands where a secret was.
const Mark = "[redacted]"

const (
	// shortest is the least that counts as a secret. Removing anything
	// shorter would wreck the text and hide nothing.
	shortest = 4
	// telling is how much of a long secret's start is removed even when the
	// rest is missing, as it is from an echo that was cut short.
	telling = 24
	// maxDeadEnds keeps the search from taking exponential time.
	maxDeadEnds = 64
)

// Text removes each secret from text, whether it is written plainly or with
// any mix of URL and JSON escapes.
func Text(text string, secrets ...string) string {
	var found []span
	for _, secret := range secrets {
		found = find(found, text, secret)
	}
	return mask(text, found)
}

// JSON is [Text] for a JSON document, and keeps it one: if a secret stood
// outside any string, the whole document comes back as a JSON string.
func JSON(doc json.RawMessage, secrets ...string) json.RawMessage {
	text := Text(string(doc), secrets...)
	if text == string(doc) {
		return doc
	}
	if clean := []byte(text); json.Valid(clean) {
		return clean
	}
	quoted, _ := json.Marshal(text) // a string always encodes
	return quoted
}

var labelled = regexp.MustCompile(
	`(?i)((?:access_?token|refresh_?token|id_token|client_?secret|code_?verifier)\\?"?(?:=|: ?\\?")|\bBearer )[\w.~+/%=-]{16,}`)

// Labelled removes what the text itself calls a credential, such as the value
// of access_token. It catches a token that is too new to be known.
func Labelled(text string) string {
	return labelled.ReplaceAllString(text, "${1}"+Mark)
}

type span struct{ start, end int }

// find appends each place where secret occurs in text.
func find(found []span, text, secret string) []span {
	if len(secret) < shortest {
		return found
	}
	enough := min(len(secret), telling)
	if !strings.Contains(text, plainRun(secret[:enough])) {
		return found
	}
	for i := 0; i < len(text); i++ {
		if read, matched := match(text[i:], secret, new(maxDeadEnds)); matched >= enough {
			found = append(found, span{i, i + read})
			i += read - 1
		}
	}
	return found
}

// mask replaces the spans. They are all found first so that, where two secrets
// overlap, removing one does not leave part of the other behind.
func mask(text string, found []span) string {
	if len(found) == 0 {
		return text
	}
	hidden := make([]bool, len(text))
	for _, s := range found {
		for i := s.start; i < s.end; i++ {
			hidden[i] = true
		}
	}
	var out strings.Builder
	for i := range len(text) {
		switch {
		case !hidden[i]:
			out.WriteByte(text[i])
		case i == 0 || !hidden[i-1]:
			out.WriteString(Mark)
		}
	}
	return out.String()
}

// plainRun returns the longest run of letters and digits in s. No encoder
// escapes those, so text that lacks the run needs no closer look.
func plainRun(s string) string {
	var longest string
	start := 0
	for i := range len(s) {
		if c := s[i] | 0x20; (c < 'a' || c > 'z') && (s[i] < '0' || s[i] > '9') {
			start = i + 1
		} else if i+1-start > len(longest) {
			longest = s[start : i+1]
		}
	}
	return longest
}

// match reports how many bytes at the start of text spell how many of secret.
// A secret may hold what looks like an escape, so each reading is tried, up to
// a number of dead ends that only a secret made of escapes can reach.
func match(text, secret string, deadEnds *int) (read, matched int) {
	var escapedRead, escapedMatched int // the best reading that took an escape
	for read < len(text) && matched < len(secret) {
		for _, e := range escapes(text[read:]) {
			if *deadEnds == 0 || !strings.HasPrefix(secret[matched:], e.meaning) {
				continue
			}
			n, m := read+e.length, matched+len(e.meaning)
			moreRead, moreMatched := match(text[n:], secret[m:], deadEnds)
			if m+moreMatched == len(secret) {
				return n + moreRead, len(secret)
			}
			*deadEnds = max(*deadEnds-1, 0)
			if m+moreMatched > escapedMatched {
				escapedRead, escapedMatched = n+moreRead, m+moreMatched
			}
		}
		if text[read] != secret[matched] {
			break
		}
		read, matched = read+1, matched+1
	}
	if escapedMatched > matched {
		return escapedRead, escapedMatched
	}
	return read, matched
}

type escape struct {
	length  int
	meaning string
}

// escapes lists what the start of text could stand for, the longest first.
func escapes(text string) []escape {
	switch text[0] {
	case '+':
		return []escape{{1, " "}}
	case '%':
		var all []escape
		for _, prefix := range []string{"%25", "%"} { // encoded twice, or once
			if rest, ok := strings.CutPrefix(text, prefix); ok && len(rest) >= 2 {
				if b, err := hex.DecodeString(rest[:2]); err == nil {
					all = append(all, escape{len(prefix) + 2, string(b)})
				}
			}
		}
		if strings.HasPrefix(text, "%2B") { // a space, encoded twice
			all = append(all, escape{3, " "})
		}
		return all
	case '\\':
		if strings.HasPrefix(text, `\/`) {
			return []escape{{2, "/"}}
		}
		if r, _, rest, err := strconv.UnquoteChar(text, '"'); err == nil {
			return []escape{{len(text) - len(rest), string(r)}}
		}
	}
	return nil
}
