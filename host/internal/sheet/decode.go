package sheet

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const saveAsUTF8 = `save it as "CSV UTF-8" or as xlsx`

// foreign matches what other encodings look like when read as Windows-1252, and
// Western text does not.
var foreign = regexp.MustCompile(strings.Join([]string{
	`[\x{80}-\x{9f}\x{fffd}]`, // bytes that Windows-1252 leaves undefined
	`[ÂÃ][\x{a0}-¿€‚ƒ„†‡ˆ‰Š‹ŒŽ˜š›œžŸ]|â€|ðŸ`,   // UTF-8
	`[^\x00-\x7f\xa0…–—•·“”„‘’«»€]{4}|ƒ.ƒ|‚.‚`, // Cyrillic, Greek, Hebrew, East Asian
	`[a-z][ŽŠŸŒ‡ˆ]|[a-z][¹³¿£¥§][a-z]`,         // Mac Roman, DOS, Central European
}, "|"))

// decode returns a text file's content, with a note if its encoding was assumed.
func decode(data []byte) (text, note string, err error) {
	if bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0")) {
		return "", "", errors.New("the file is an old .xls workbook or has a password: save it as xlsx without one, or as CSV")
	}
	if wide := wideEncoding(data); wide != nil {
		text, err = wide.NewDecoder().String(string(data))
		if err != nil {
			return "", "", fmt.Errorf("decoding the file: %w", err)
		}
		if i := strings.IndexRune(text, utf8.RuneError); i >= 0 {
			return "", "", fmt.Errorf("line %d has a damaged character, or the file is cut short: type it again, and %s", lineAt(text, i), saveAsUTF8)
		}
		return strings.TrimPrefix(text, bom), "", nil
	}
	text, marked := strings.CutPrefix(string(data), bom)
	switch {
	case !marked && strings.Contains(text, "\x00"):
		return "", "", fmt.Errorf("line %d holds a NUL byte, so the file is damaged or is not CSV, TSV or xlsx: %s", lineAt(text, strings.IndexByte(text, 0)), saveAsUTF8)
	case utf8.ValidString(text):
		return text, "", nil
	case marked:
		return "", "", fmt.Errorf("the file is marked as UTF-8, but line %d is not: %s", lineAt(text, firstInvalid(text)), saveAsUTF8)
	}
	text, err = charmap.Windows1252.NewDecoder().String(text)
	if err != nil {
		return "", "", fmt.Errorf("decoding the file: %w", err)
	}
	if i := firstForeign(text); i >= 0 {
		return "", "", fmt.Errorf("the file's encoding is not UTF-8 throughout, and line %d is not Windows-1252: %s", lineAt(text, i), saveAsUTF8)
	}
	return text, "the file is not UTF-8, and was read as Windows-1252", nil
}

const bom = "\ufeff"

// wideEncoding recognises UTF-16 and UTF-32 by a byte-order mark, and UTF-16
// without one by the zero half of the first characters.
func wideEncoding(data []byte) encoding.Encoding {
	if len(data) < 4 {
		return nil
	}
	switch head := string(data[:4]); {
	case head == "\xff\xfe\x00\x00":
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case head == "\x00\x00\xfe\xff":
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case head[:2] == "\xff\xfe", head[0] != 0 && head[1] == 0 && head[2] != 0 && head[3] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case head[:2] == "\xfe\xff", head[0] == 0 && head[1] != 0 && head[2] == 0 && head[3] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// firstForeign tries the pattern only around characters beyond ASCII, which is
// many times faster than running it over the whole file.
func firstForeign(text string) int {
	for i, r := range text {
		if r < utf8.RuneSelf {
			continue
		}
		from, to := i, min(i+16, len(text))
		if i > 0 && text[i-1] < utf8.RuneSelf {
			from--
		}
		for to < len(text) && !utf8.RuneStart(text[to]) {
			to++
		}
		if m := foreign.FindStringIndex(text[from:to]); m != nil {
			return from + m[0]
		}
	}
	return -1
}

func firstInvalid(text string) int {
	for i, r := range text {
		if r == utf8.RuneError && !strings.HasPrefix(text[i:], "\ufffd") {
			return i
		}
	}
	return len(text)
}

func lineAt(text string, offset int) int { return 1 + lineEnds(text[:offset]) }

func lineEnds(text string) int {
	return strings.Count(text, "\n") + strings.Count(text, "\r") - strings.Count(text, "\r\n")
}
