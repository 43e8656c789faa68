package linkedin

import (
	"net/url"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	redacted = "[redacted]"
	// fragment is the shortest part of a secret that is hidden by itself, as
	// when a server echoes only the beginning of a token.
	fragment = 12
	// maxQuote is how many bytes of another's text an error repeats.
	maxQuote = 600
)

// secrets lists the call's secrets, in each form that an echo may take.
func (c *client) secrets() []string {
	var forms []string
	s := c.session
	for _, secret := range append([]string{s.Token.Access, s.Token.Refresh, s.App.ClientSecret}, c.transient...) {
		if secret != "" {
			forms = append(forms, secret, url.QueryEscape(secret), url.PathEscape(secret))
		}
	}
	return forms
}

// quote makes text from the other end fit for an error or a log: without
// secrets, without control characters, and short.
func (c *client) quote(text string) string {
	if text == "" {
		return ""
	}
	// The cut comes last, since it could leave the beginning of a secret.
	secrets := c.secrets()
	var b strings.Builder
	for text != "" && b.Len() < maxQuote {
		if n := secretPrefix(text, secrets); n > 0 {
			b.WriteString(redacted)
			text = text[n:]
			continue
		}
		r, size := utf8.DecodeRuneInString(text)
		if unicode.IsControl(r) {
			r = ' '
		}
		b.WriteRune(r)
		text = text[size:]
	}
	if text != "" {
		b.WriteString("…")
	}
	return b.String()
}

// secretPrefix is how many bytes at the start of text come from a secret.
func secretPrefix(text string, secrets []string) int {
	longest := 0
	for _, secret := range secrets {
		n := min(fragment, len(secret))
		if len(text) < n {
			continue
		}
		at := strings.Index(secret, text[:n])
		if at < 0 {
			continue
		}
		if strings.HasPrefix(text, secret) {
			at, n = 0, len(secret)
		}
		for at+n < len(secret) && n < len(text) && secret[at+n] == text[n] {
			n++
		}
		longest = max(longest, n)
	}
	return longest
}
