package redact

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/url"
	"strconv"
	"strings"
	"testing"
)

func TestText(t *testing.T) {
	const long = "AQXabcdefghijklmnopqrstuvwxyz0123456789"
	for _, tc := range []struct {
		text, want string
		secrets    []string
	}{
		{"a s3cret, a s3cret.", "a [redacted], a [redacted].", []string{"s3cret"}},
		{"nothing here", "nothing here", []string{"", "e", "s3cret"}},
		{"x=ab%2fc%2Bd%3D&y", "x=[redacted]&y", []string{"ab/c+d="}},
		{"x=ab%252Fcd", "x=[redacted]", []string{"ab/cd"}},
		{`"ab\/cd\u003d"`, `"[redacted]"`, []string{"ab/cd="}},
		{"<abcdefgh>", "<[redacted]>", []string{"abcdef", "cdefgh"}},
		{"cut: " + long[:30] + "...", "cut: [redacted]...", []string{long}},
		{"hint: " + long[:6], "hint: AQXabc", []string{long}},
	} {
		if got := Text(tc.text, tc.secrets...); got != tc.want {
			t.Errorf("Text(%q, %q) = %q, want %q", tc.text, tc.secrets, got, tc.want)
		}
	}
}

func TestNoEncodingHidesASecret(t *testing.T) {
	unquoted := func(s string) string { return s[1 : len(s)-1] }
	encodings := map[string]func(string) string{
		"plain": func(s string) string { return s },
		"query": url.QueryEscape,
		"path":  url.PathEscape,
		"twice": func(s string) string { return url.QueryEscape(url.QueryEscape(s)) },
		"go":    func(s string) string { return unquoted(strconv.Quote(s)) },
		"json": func(s string) string {
			quoted, _ := json.Marshal(s)
			return unquoted(string(quoted))
		},
	}
	alphabet := []rune(`aZ25u+/=%&<"\ -_.~é`)
	rng := rand.New(rand.NewPCG(1, 2))
	for range 3000 {
		runes := make([]rune, shortest+rng.IntN(40))
		for i := range runes {
			runes[i] = alphabet[rng.IntN(len(alphabet))]
		}
		secret := string(runes)
		for name, encode := range encodings {
			if got := Text("("+encode(secret)+")", secret); got != "("+Mark+")" {
				t.Fatalf("%s: %q, written %q, gave %q", name, secret, encode(secret), got)
			}
		}
	}
}

func TestJSONStaysJSON(t *testing.T) {
	for doc, want := range map[string]string{
		`{"a": "x 12345"}`: `{"a": "x [redacted]"}`,
		`{"a": 9123459}`:   `"{\"a\": 9[redacted]9}"`,
		`{"a": 1}`:         `{"a": 1}`,
	} {
		if got := JSON([]byte(doc), "12345"); string(got) != want {
			t.Errorf("JSON(%s) = %s, want %s", doc, got, want)
		}
	}
}

func TestLabelled(t *testing.T) {
	for _, format := range []string{`Authorization: Bearer %s`, `a=1&client_secret=%s&b=2`, `{"access_token": "%s"}`, `"{\"refreshToken\":\"%s\"}"`} {
		if got, want := Labelled(fmt.Sprintf(format, "AQX-0123456789.abcdef==")), fmt.Sprintf(format, Mark); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	const prose = "the Bearer token is dead, and access_token: missing"
	if got := Labelled(prose); got != prose {
		t.Errorf("changed prose to %q", got)
	}
}

func TestSetKeepsHeldAndRecentSecrets(t *testing.T) {
	var s Set
	use := func(secret string) {
		s.Hold(secret, secret)
		s.Release(secret, secret)
	}
	s.Hold("held")
	use("stale")
	for i := range remembered {
		use(fmt.Sprint("other-", i))
	}
	use("recent")
	for range 2 * remembered {
		use("busy")
	}
	if got, want := s.Text("held recent busy stale"), strings.Repeat(Mark+" ", 3)+"stale"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	if got := len(s.entries); got != remembered+1 {
		t.Errorf("it keeps %d secrets, want %d", got, remembered+1)
	}
}

func TestSecretMadeOfEscapes(t *testing.T) {
	// Each pair has two readings, and with the end missing none is complete.
	run := strings.Repeat(`\`, 200)
	if got := Text("("+run+")", run+"!"); got != "("+Mark+")" {
		t.Errorf("got %q", got)
	}
}
