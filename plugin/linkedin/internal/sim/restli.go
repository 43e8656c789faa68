package sim

import (
	"fmt"
	"net/url"
	"strings"
)

// value is a Rest.li key or parameter: text, a list or a record.
type value struct {
	text   string
	list   []value
	record map[string]value
}

func (v value) texts() []string {
	texts := make([]string, len(v.list))
	for i, item := range v.list {
		texts[i] = item.text
	}
	return texts
}

const maxNesting = 32

// parseValue reads protocol 2.0, in which ( ) , : are structure unless percent-encoded.
func parseValue(raw string) (value, error) {
	v, rest, err := readValue(raw, 0)
	if err == nil && rest != "" {
		err = fmt.Errorf("unexpected %q", rest[:1])
	}
	return v, err
}

// parsePlain reads protocol 1.0, which has neither List(...) nor records.
func parsePlain(raw string) (value, error) {
	text, err := url.PathUnescape(raw)
	return value{text: text}, err
}

func readValue(in string, depth int) (v value, rest string, err error) {
	if depth > maxNesting {
		return v, "", fmt.Errorf("nested more than %d deep", maxNesting)
	}
	switch {
	case strings.HasPrefix(in, "List("):
		v.list = []value{}
		rest, err = readItems(in[len("List("):], func(in string) (string, error) {
			item, rest, err := readValue(in, depth+1)
			v.list = append(v.list, item)
			return rest, err
		})
	case strings.HasPrefix(in, "("):
		v.record = map[string]value{}
		rest, err = readItems(in[1:], func(in string) (string, error) {
			key, rest, err := readText(in)
			if err != nil || !strings.HasPrefix(rest, ":") {
				return "", fmt.Errorf("expected a key and a colon at %q", in)
			}
			v.record[key], rest, err = readValue(rest[1:], depth+1)
			return rest, err
		})
	default:
		v.text, rest, err = readText(in)
	}
	return v, rest, err
}

// readItems reads comma-separated items and the parenthesis that closes them.
func readItems(in string, item func(string) (string, error)) (string, error) {
	if rest, empty := strings.CutPrefix(in, ")"); empty {
		return rest, nil
	}
	for {
		rest, err := item(in)
		switch {
		case err != nil:
			return "", err
		case strings.HasPrefix(rest, ")"):
			return rest[1:], nil
		case !strings.HasPrefix(rest, ","):
			return "", fmt.Errorf("expected , or ) at %q", rest)
		}
		in = rest[1:]
	}
}

func readText(in string) (text, rest string, err error) {
	end := strings.IndexAny(in, "(),:")
	if end < 0 {
		end = len(in)
	}
	if in[:end] != "''" {
		text, err = url.PathUnescape(in[:end])
	}
	return text, in[end:], err
}

func parseParams(query string, parse func(string) (value, error)) (map[string]value, error) {
	params := map[string]value{}
	for pair := range strings.SplitSeq(query, "&") {
		name, raw, _ := strings.Cut(pair, "=")
		read := parse
		if name == "fields" || name == "projection" {
			read = parsePlain // these have a syntax of their own
		}
		v, err := read(raw)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		params[name] = v
	}
	return params, nil
}
