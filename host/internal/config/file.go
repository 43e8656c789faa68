package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const maxFileSize = 1 << 20

// assignment is one key with its value, however the file nests it.
type assignment struct {
	key  []string
	line int
	text string
	list bool
	// repeated marks the heading of an array of tables, which no key is.
	repeated bool
}

func (c *Config) readFile(env environment) error {
	if c.File == "" {
		return nil
	}
	text, err := readText(c.File)
	if err != nil {
		return fmt.Errorf("reading the configuration: %w", err)
	}
	if err := toml.Unmarshal(text, new(map[string]any)); err != nil {
		if syntax, ok := errors.AsType[*toml.DecodeError](err); ok {
			line, _ := syntax.Position()
			return fmt.Errorf("%s:%d: %s", c.File, line, explain(syntax, text, line))
		}
		return fmt.Errorf("%s: %w", c.File, err)
	}
	var errs []error
	for _, a := range assignments(text) {
		if err := c.assign(a, env); err != nil {
			errs = append(errs, fmt.Errorf("%s:%d: %w", c.File, a.line, err))
		}
	}
	return errors.Join(errs...)
}

// explain adds the likely fix to a syntax error. It never quotes the line,
// which may hold a password.
func explain(err *toml.DecodeError, document []byte, line int) string {
	lines := strings.Split(string(document), "\n")
	written := lines[min(line, len(lines))-1]
	_, value, assigns := strings.Cut(written, "=")
	message := strings.TrimPrefix(err.Error(), "toml: ")
	switch {
	case !utf8.ValidString(written):
		return "the file is not UTF-8 or UTF-16; save it as UTF-8"
	case strings.ContainsRune(written, '\u00a0'):
		return "the line has a no-break space; type an ordinary one in its place"
	case strings.Contains(strings.TrimSuffix(written, "\r"), "\r"):
		return "lines end in a bare CR; save the file with LF or CRLF line endings"
	case strings.Contains(value, `\`):
		return message + "; put a value with backslashes in single quotes"
	case assigns && !strings.ContainsAny(value, `"'`) && strings.ContainsFunc(value, func(r rune) bool { return r > '9' }):
		return message + `; text and durations go in straight quotes, as in "15m"`
	}
	return message
}

func (c *Config) assign(a assignment, env environment) error {
	name := strings.Join(a.key, ".")
	set := c.setter(a.key, env.pathsFrom(filepath.Dir(c.File)))
	switch {
	case name == "admin_key":
		return errors.New("admin_key cannot be set in a file; use POSTERN_ADMIN_KEY")
	case a.repeated:
		return fmt.Errorf("write [%s] with single brackets", name)
	case set == nil:
		return fmt.Errorf("unknown key %q; the nearest is %q", name, nearestKey(a.key))
	case a.list:
		return fmt.Errorf("%s: it takes one string, number or boolean, not a list", name)
	}
	if err := set(a.text); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

// readText returns a file as UTF-8, without a byte-order mark.
func readText(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	raw, err := io.ReadAll(io.LimitReader(f, maxFileSize+1))
	if err != nil {
		return nil, err
	}
	if len(raw) > maxFileSize {
		return nil, fmt.Errorf("%s is over 1 MiB, which is too large for a configuration file", path)
	}
	// TOML begins with ASCII and has no NUL, so one there gives UTF-16 away.
	unmarked := encoding.Nop
	switch bytes.IndexByte(raw, 0) {
	case 0:
		unmarked = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case 1:
		unmarked = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	}
	text, _, err := transform.Bytes(unicode.BOMOverride(unmarked.NewDecoder()), raw)
	return text, err
}

// assignments flattens a valid document. It walks the syntax, since a decoded
// document has lost its line numbers, and has turned 1.10 into 1.1.
func assignments(document []byte) []assignment {
	var (
		parser unstable.Parser
		found  []assignment
		table  []string
		walk   func(prefix []string, pair *unstable.Node)
	)
	keyOf := func(prefix []string, node *unstable.Node) assignment {
		a := assignment{key: slices.Clone(prefix)}
		for parts := node.Key(); parts.Next(); {
			a.key = append(a.key, string(parts.Node().Data))
			a.line = parser.Shape(parts.Node().Raw).Start.Line
		}
		return a
	}
	walk = func(prefix []string, pair *unstable.Node) {
		a, value := keyOf(prefix, pair), pair.Value()
		if value.Kind == unstable.InlineTable {
			for inner := value.Children(); inner.Next(); {
				walk(a.key, inner.Node())
			}
			return
		}
		a.text, a.list = scalar(value), value.Kind == unstable.Array
		found = append(found, a)
	}
	for parser.Reset(document); parser.NextExpression(); {
		e := parser.Expression()
		if e.Kind == unstable.KeyValue {
			walk(table, e)
			continue
		}
		heading := keyOf(nil, e)
		table, heading.repeated = heading.key, e.Kind == unstable.ArrayTable
		if heading.repeated {
			found = append(found, heading)
		}
	}
	return found
}

func scalar(value *unstable.Node) string {
	text := string(value.Data)
	if value.Kind == unstable.Float {
		return strings.ReplaceAll(text, "_", "")
	}
	if n, err := strconv.ParseInt(text, 0, 64); value.Kind == unstable.Integer && err == nil {
		return strconv.FormatInt(n, 10)
	}
	return text
}
