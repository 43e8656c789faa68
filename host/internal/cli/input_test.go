package cli

import (
	"strings"
	"testing"
)

func piped(content string) *run { return &run{Process: Process{Stdin: strings.NewReader(content)}} }

func TestTextIsTheSameHoweverItWasSaved(t *testing.T) {
	for name, content := range map[string]string{
		"LF":              " é \n\nb\n",
		"CRLF":            " é \r\n\r\nb\r\n",
		"CR":              " é \r\rb\r",
		"byte-order mark": "\ufeff é \n\nb",
		"UTF-16":          "\xff\xfe \x00\xe9\x00 \x00\n\x00\n\x00b\x00",
		"blank last line": " é \n\nb\n \t\n",
	} {
		if got, err := piped(content).readText(t.Context(), "-"); err != nil || got != " é \n\nb" {
			t.Errorf("%s gave %q, %v", name, got, err)
		}
	}
}

func TestWhatIsNotTextIsRefusedWithItsLine(t *testing.T) {
	for content, want := range map[string]string{
		"a\r\nGr\xf6\xdfe": "line 2 of standard input is not UTF-8",
		"a\n\nb\x00":       "line 3 of standard input holds a NUL byte",
	} {
		if _, err := piped(content).readText(t.Context(), "-"); exitCode(err) != exitBadInput || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v", content, err)
		}
	}
}

func TestASpoiledSecretIsRefusedAndNotRepeated(t *testing.T) {
	for content, want := range map[string]string{" \n": "missing", "hunter2\rmore": "several lines", "hunter2\u200b": "invisible"} {
		_, err := (&secret{name: "client secret"}).obtain(t.Context(), piped(content))
		if exitCode(err) != exitBadInput || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q gave %v", content, err)
		}
	}
}
