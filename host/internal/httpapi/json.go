package httpapi

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

const jsonType = "application/json"

// unmarshal reads a request's body. The library calls it twice: into an open
// value that it checks against the schema, and then into the request's type.
func unmarshal(data []byte, into any) error {
	data = bytes.TrimPrefix(data, []byte("\uFEFF"))
	if _, first := into.(*any); first {
		if err := checkText(data); err != nil {
			return err
		}
	}
	if err := json.Unmarshal(data, into); err != nil {
		if e, ok := errors.AsType[*json.SyntaxError](err); ok {
			return fmt.Errorf("the body is not JSON: it goes wrong at byte %d", e.Offset)
		}
		if e, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			// The schema has passed, so it is a number that does not fit.
			return fmt.Errorf("%s is out of range", cmp.Or(e.Field[strings.LastIndex(e.Field, ".")+1:], "a number"))
		}
		return err
	}
	if target := reflect.ValueOf(into).Elem(); strings.HasSuffix(target.Type().Name(), "Patch") {
		return clearNulls(data, target)
	}
	return nil
}

// checkText refuses what the decoder would turn into U+FFFD without a word, so
// that a post goes out as written or not at all.
func checkText(data []byte) error {
	if !utf8.Valid(data) {
		return errors.New("the body is not UTF-8; encode it as that")
	}
	for {
		_, rest, found := bytes.Cut(data, []byte{'\\'})
		if !found || len(rest) == 0 {
			return nil
		}
		data = rest[1:]
		if first := escapedUnit(rest); utf16.IsSurrogate(first) {
			if rest = rest[5:]; len(rest) == 0 || rest[0] != '\\' || utf16.DecodeRune(first, escapedUnit(rest[1:])) == utf8.RuneError {
				return fmt.Errorf(`the body has \u%04x, which is half of a character; was a text cut in the middle of an emoji?`, first)
			}
			data = rest[6:]
		}
	}
}

// escapedUnit reads "uXXXX" at the start of data, or returns zero.
func escapedUnit(data []byte) rune {
	if len(data) < 5 || data[0] != 'u' {
		return 0
	}
	unit, _ := strconv.ParseUint(string(data[1:5]), 16, 16)
	return rune(unit)
}

// clearNulls points each field of a patch that is null at its zero value. A null
// switch is left alone, since false would send a draft or drop an approval.
func clearNulls(data []byte, patch reflect.Value) error {
	var given map[string]json.RawMessage
	if err := json.Unmarshal(data, &given); err != nil {
		return err
	}
	for field, value := range patch.Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		if of := field.Type.Elem(); string(given[name]) == "null" && of.Kind() != reflect.Bool {
			value.Set(reflect.New(of))
		}
	}
	return nil
}
