package restli

import (
	"fmt"
	"net/url"
	"strings"
)

// Decode is the inverse of [Encode].
func Decode(s string) (Value, error) {
	d := decoder{rest: s}
	v, err := d.value(0)
	if err == nil && d.rest != "" {
		return nil, d.expected("the end")
	}
	return v, err
}

type decoder struct{ rest string }

func (d *decoder) value(depth int) (Value, error) {
	switch {
	case depth > maxDepth:
		return nil, errTooDeep
	case d.take("List("):
		list := List{}
		err := d.items(func() error {
			v, err := d.value(depth + 1)
			list = append(list, v)
			return err
		})
		return list, err
	case d.take("("):
		record := Record{}
		err := d.items(func() error {
			name, err := d.text()
			if err != nil {
				return err
			}
			if !d.take(":") {
				return d.expected(`":"`)
			}
			v, err := d.value(depth + 1)
			record = append(record, Field{Name: name, Value: v})
			return err
		})
		return record, err
	default:
		s, err := d.text()
		return String(s), err
	}
}

// items calls read for each item up to the closing parenthesis.
func (d *decoder) items(read func() error) error {
	for first := true; !d.take(")"); first = false {
		if !first && !d.take(",") {
			return d.expected(`"," or ")"`)
		}
		if err := read(); err != nil {
			return err
		}
	}
	return nil
}

func (d *decoder) text() (string, error) {
	end := strings.IndexAny(d.rest, "(),:")
	if end < 0 {
		end = len(d.rest)
	}
	s := d.rest[:end]
	d.rest = d.rest[end:]
	if s == "''" {
		return "", nil
	}
	return url.PathUnescape(s)
}

func (d *decoder) take(prefix string) (found bool) {
	d.rest, found = strings.CutPrefix(d.rest, prefix)
	return found
}

func (d *decoder) expected(what string) error {
	return fmt.Errorf("expected %s at %.20q", what, d.rest)
}
