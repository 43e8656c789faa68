// Package restli writes requests in version 2.0 of the Rest.li protocol. It
// never sends one, and knows nothing of tokens or of particular resources.
package restli

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// Value is a key or a query parameter: a [String], a [List] or a [Record].
type Value interface {
	appendTo([]byte) []byte
}

// String is any primitive. In a URL a number or a boolean is only its text,
// which is also what keeps a 64-bit number whole.
type String string

// List is written List(a,b).
type List []Value

// Record is written (k:v,k2:v2), in the order of its fields.
type Record []Field

// Field is a named value, in a [Record] or a query.
type Field struct {
	Name  string
	Value Value
}

// maxDepth bounds the recursion of the two parsers.
const maxDepth = 32

var errTooDeep = fmt.Errorf("values are nested more than %d deep", maxDepth)

// Pair is a field that holds a string.
func Pair(name, value string) Field { return Field{Name: name, Value: String(value)} }

// Strings is a list of strings.
func Strings(values ...string) List {
	list := make(List, len(values))
	for i, v := range values {
		list[i] = String(v)
	}
	return list
}

// Encode writes v so that it is safe in both a path segment and a query.
func Encode(v Value) string { return string(v.appendTo(nil)) }

func (s String) appendTo(b []byte) []byte {
	if s == "" {
		return append(b, "''"...)
	}
	return appendEscaped(b, string(s), "")
}

func (l List) appendTo(b []byte) []byte {
	b = append(b, "List("...)
	for i, v := range l {
		if i > 0 {
			b = append(b, ',')
		}
		b = v.appendTo(b)
	}
	return append(b, ')')
}

func (r Record) appendTo(b []byte) []byte {
	b = append(b, '(')
	for i, f := range r {
		if i > 0 {
			b = append(b, ',')
		}
		if f.Name == "" {
			b = append(b, "''"...)
		}
		b = appendEscaped(b, f.Name, "$") // as in a complex key's $params
		b = f.Value.appendTo(append(b, ':'))
	}
	return append(b, ')')
}

// Projection is the value of a "fields" or "projection" parameter. It has a
// grammar of its own, whose punctuation stays literal.
type Projection string

func (p Projection) appendTo(b []byte) []byte { return appendEscaped(b, string(p), "(),:*$") }

// appendEscaped percent-encodes all but the unreserved characters and keep.
func appendEscaped(b []byte, s, keep string) []byte {
	const hex = "0123456789ABCDEF"
	for i := range len(s) {
		c := s[i]
		switch {
		case 'a' <= c && c <= 'z', 'A' <= c && c <= 'Z', '0' <= c && c <= '9',
			c == '-', c == '.', c == '_', c == '~', strings.IndexByte(keep, c) >= 0:
			b = append(b, c)
		default:
			b = append(b, '%', hex[c>>4], hex[c&15])
		}
	}
	return b
}

// FromJSON converts one JSON value, keeping the order of an object's fields and
// every digit of a number.
func FromJSON(data json.RawMessage) (Value, error) {
	if !json.Valid(data) {
		return nil, errors.New("not valid JSON")
	}
	dec := json.NewDecoder(bytes.NewReader(data))
	dec.UseNumber()
	return fromJSON(dec, 0)
}

func fromJSON(dec *json.Decoder, depth int) (Value, error) {
	if depth > maxDepth {
		return nil, errTooDeep
	}
	token, err := dec.Token()
	if err != nil {
		return nil, err
	}
	switch t := token.(type) {
	case string:
		return String(t), nil
	case json.Number:
		return String(t), nil
	case bool:
		return String(strconv.FormatBool(t)), nil
	case json.Delim:
		items := List{} // for an object, names and values in turn
		for dec.More() {
			v, err := fromJSON(dec, depth+1)
			if err != nil {
				return nil, err
			}
			items = append(items, v)
		}
		if _, err := dec.Token(); err != nil {
			return nil, err
		}
		if t == '[' {
			return items, nil
		}
		record := make(Record, len(items)/2)
		for i := range record {
			record[i] = Field{Name: string(items[2*i].(String)), Value: items[2*i+1]}
		}
		return record, nil
	default:
		return nil, errors.New("null cannot be written in a Rest.li URL; leave the field out")
	}
}
