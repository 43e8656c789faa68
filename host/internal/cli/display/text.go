// Package display writes for a terminal. Posts, names and platforms' messages
// are other people's text, so it must never let through a character that moves
// the cursor, starts an escape sequence or reorders what is shown.
package display

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/rivo/uniseg"
)

func unsafe(r rune) bool {
	return unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

// Text spells out the characters that a terminal would act on, except for line
// breaks and tabs.
func Text(s string) string {
	var b strings.Builder
	for _, r := range strings.ReplaceAll(s, "\r\n", "\n") {
		if unsafe(r) && r != '\n' && r != '\t' {
			fmt.Fprintf(&b, `\u%04x`, r)
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

var flatten = strings.NewReplacer("\n", " ", "\t", " ")

// Line is Text on one line.
func Line(s string) string {
	return flatten.Replace(Text(s))
}

// Excerpt is the start of a Line, short enough for a table's column.
func Excerpt(s string) string {
	const columns = 60
	s = Line(s)
	end, width := 0, 0
	for clusters := uniseg.NewGraphemes(s); clusters.Next(); {
		if width += clusters.Width(); width > columns {
			return s[:end] + "…"
		}
		if width < columns {
			_, end = clusters.Positions()
		}
	}
	return s
}

// Count writes a number with its noun, as in "1 post" and "2 posts".
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}

// Bytes writes a size as a person would.
func Bytes(n int64) string {
	if n < 1000 {
		return fmt.Sprint(n, " B")
	}
	const prefixes = "kMGTPE"
	size, prefix := float64(n)/1000, 0
	for size >= 999.95 {
		size, prefix = size/1000, prefix+1
	}
	return fmt.Sprintf("%.1f %cB", size, prefixes[prefix])
}
