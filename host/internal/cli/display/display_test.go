package display

import (
	"encoding/json"
	"errors"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"
)

const hostile = "a\x1b[2Jb\rc\u009bd\u202ee\u2066f\u2028g\x7f\a"

func TestTextSpellsOutWhatATerminalWouldActOn(t *testing.T) {
	for in, want := range map[string]string{
		hostile:                `a\u001b[2Jb\u000dc\u009bd\u202ee\u2066f\u2028g\u007f\u0007`,
		"one\r\ntwo\tthree":    "one\ntwo\tthree",
		"Größer 👩\u200d💻 שלום": "Größer 👩\u200d💻 שלום",
		"\x9b":                 "\ufffd",
	} {
		if got := Text(in); got != want {
			t.Errorf("Text(%q) = %q, want %q", in, got, want)
		}
	}
}

func TestEveryWayOfPrintingIsSafe(t *testing.T) {
	var out strings.Builder
	p := &Printer{w: &out, terminal: true}
	p.Linef("%s", hostile)
	p.Block(hostile)
	p.Table([]string{hostile, "B"}, [][]string{{hostile, hostile}})
	p.Fields(Fields{{hostile, hostile}})
	p.JSON(map[string]any{hostile: json.RawMessage("\"\u009b\u202e\"")})
	p.JSONLine(hostile)
	if strings.ContainsFunc(out.String(), func(r rune) bool { return r != '\n' && !unicode.IsPrint(r) }) {
		t.Errorf("printed %q", &out)
	}
}

func TestJSONKeepsEveryCharacter(t *testing.T) {
	var all strings.Builder
	for r := range rune(0x11000) {
		if utf8.ValidRune(r) {
			all.WriteRune(r)
		}
	}
	want := all.String() + "\r\n\\\u202e"
	var out strings.Builder
	New(&out).JSON(want)
	var got string
	if err := json.Unmarshal([]byte(out.String()), &got); err != nil || got != want {
		t.Errorf("the text came back changed: %v", err)
	}
}

func TestLayout(t *testing.T) {
	var out strings.Builder
	p := New(&out)
	p.Table([]string{"NAME", "TEXT"}, [][]string{{"日本語", "one\ntwo"}, {"", "x"}})
	var f Fields
	f.Add("Text", "one\ntwo")
	f.Add("Empty", "")
	f.Add("Warning", "a", "b")
	p.Fields(f)
	want := `NAME    TEXT
日本語  one two
-       x
Text     one
         two
Warning  a
Warning  b
`
	if out.String() != want {
		t.Errorf("got\n%s", &out)
	}
}

func TestExcerptCutsBetweenCharactersAsSeen(t *testing.T) {
	const coder = "👩\u200d💻"
	for in, want := range map[string]string{
		strings.Repeat("a", 60):   strings.Repeat("a", 60),
		strings.Repeat("a", 61):   strings.Repeat("a", 59) + "…",
		strings.Repeat(coder, 40): strings.Repeat(coder, 29) + "…",
	} {
		if got := Excerpt(in); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestBytes(t *testing.T) {
	for n, want := range map[int64]string{999: "999 B", 1000: "1.0 kB", 999_999: "1.0 MB", 7_200_000: "7.2 MB", 1<<63 - 1: "9.2 EB"} {
		if got := Bytes(n); got != want {
			t.Errorf("Bytes(%d) = %q, want %q", n, got, want)
		}
	}
}

func TestProgressShowsOnlyOnATerminalAndIsWiped(t *testing.T) {
	for _, terminal := range []bool{true, false} {
		var out strings.Builder
		p := &Printer{w: &out, terminal: terminal}
		p.Progress("clip.mp4", 500, 2000)
		p.Linef("done")
		if shown := strings.Contains(out.String(), "25% of 2.0 kB  clip.mp4"); shown != terminal {
			t.Errorf("with terminal %v, got %q", terminal, &out)
		}
		if frames := strings.Split(out.String(), "\r"); frames[len(frames)-1] != "done\n" {
			t.Errorf("the meter is left in %q", &out)
		}
	}
}

type fullDisk struct{}

var errFull = errors.New("no space left")

func (fullDisk) Write([]byte) (int, error) { return 0, errFull }

func TestAFailureToWriteIsKept(t *testing.T) {
	p := New(fullDisk{})
	p.Linef("lost")
	if !errors.Is(p.Err(), errFull) {
		t.Errorf("got %v", p.Err())
	}
}
