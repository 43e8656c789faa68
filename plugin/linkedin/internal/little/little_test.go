package little

import (
	"flag"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

func TestEncode(t *testing.T) {
	for typed, want := range map[string]string{
		`Spring hours (Mon to Thu) start soon. END`:             `Spring hours \(Mon to Thu\) start soon. END`,
		`a\b [c] {d} <e> *f* ~g~ h|i`:                           `a\\b \[c\] \{d\} \<e\> \*f\* \~g\~ h\|i`,
		`#Logistics in C#, see https://example.com/a_b?x=1#top`: `#Logistics in C\#, see https://example.com/a\_b?x=1\#top`,

		`Thanks @[Example Co](urn:li:organization:1001) (again), hi@example.com`: `Thanks @[Example Co](urn:li:organization:1001) \(again\), hi\@example.com`,

		`@[A (B)](urn:li:person:a_b-c)`:             `@[A \(B\)](urn:li:person:a_b-c)`,
		`@[Name](https://example.com)`:              `\@\[Name\]\(https://example.com\)`,
		`https://example.com/#top`:                  `https://example.com/\#top`,
		`see:example.com/#top and #tag`:             `see:example.com/\#top and #tag`,
		`more...https://example.com/#/a`:            `more...https://example.com/\#/a`,
		`https://example.com,@[A](urn:li:person:1)`: `https://example.com,@[A](urn:li:person:1)`,
		`(#go) #2027plans #Größe #日本語`:              `\(#go\) #2027plans #Größe #日本語`,
		`#1 # #️⃣ #a#b #snake_case`:                 `\#1 \# \#️⃣ #a\#b #snake\_case`,
		`{hashtag|\#|typed}`:                        `\{hashtag\|\\\#\|typed\}`,
	} {
		if got := Parse(typed).Encode(); got != want {
			t.Errorf("%s\n got %s\nwant %s", typed, got, want)
		}
	}
}

func TestLinkLeavesOutClosingPunctuation(t *testing.T) {
	got := Parse("(see https://example.com/a).")
	want := Text{{Text: "(see "}, {Kind: Link, Text: "https://example.com/a"}, {Text: ")."}}
	if !slices.Equal(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestStrayMention(t *testing.T) {
	for typed, want := range map[string]string{
		"Thanks @Example":             "@Example",
		"@[Name](urn:li:wrong:1)":     "@[Name]",
		"hi@example.com, meet @ noon": "",
		"https://example.com/@name":   "",
		"@[Name](urn:li:person:1)":    "",
	} {
		if got := Parse(typed).StrayMention(); got != want {
			t.Errorf("%s: got %q, want %q", typed, got, want)
		}
	}
}

func TestSame(t *testing.T) {
	for _, tc := range []struct {
		typed, stored string
		want          bool
	}{
		{"Hi #go (now)", `Hi {hashtag|\#|go} \(now\)`, true},
		{"Hi #go (now)", `Hi {hashtag|#|go} (now)`, true},
		{"＃go", `{hashtag|＃|go}`, true},
		{"a\r\nb\n", "a\nb", true},
		{"@[A](urn:li:person:1)", "A", true},
		{"@[A](urn:li:person:1)", "@[A](urn:li:person:2)", false},
		{"Hi (now)", "Hi ", false},
		{"Hi go", `Hi {hashtag|\#|go}`, false},
	} {
		if got := Same(Parse(tc.typed), Decode(tc.stored)); got != tc.want {
			t.Errorf("Same(%q, %q) = %v", tc.typed, tc.stored, got)
		}
	}
}

const mention = "@[A_b (c)](urn:li:person:x_1)"

func typedText() *rapid.Generator[string] {
	awkward := append(strings.Split(reserved, ""), " ", "\n", "tag", "＃", "🚀", "https://example.com/", `{hashtag|\#|x}`, mention)
	pieces := rapid.SliceOf(rapid.OneOf(rapid.SampledFrom(awkward), rapid.SampledFrom(awkward), rapid.StringN(0, 4, -1)))
	return rapid.Map(pieces, func(p []string) string { return strings.Join(p, "") })
}

func TestReadersSeeWhatWasTyped(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		typed := typedText().Draw(t, "typed")
		read := Decode(Parse(typed).Encode())
		if want := strings.ReplaceAll(typed, mention, "A_b (c)"); read.Visible() != want {
			t.Fatalf("readers see %q, want %q", read.Visible(), want)
		}
		if got, want := len(read.Mentions()), strings.Count(typed, mention); got != want {
			t.Fatalf("%d mentions, want %d", got, want)
		}
	})
}

// Decode is lenient, so the round trip alone would not notice a missing escape.
func TestNoReservedCharacterIsBare(t *testing.T) {
	markup := regexp.MustCompile(`@\[A\\_b \\\(c\\\)\]\(urn:li:person:x_1\)|\\[\\|{}@\[\]()<>#*_~]|#[\pL\pN]`)
	rapid.Check(t, func(t *rapid.T) {
		encoded := Parse(typedText().Draw(t, "typed")).Encode()
		if rest := markup.ReplaceAllString(encoded, ""); strings.ContainsAny(rest, reserved) {
			t.Fatalf("LinkedIn would cut %q", encoded)
		}
	})
}
