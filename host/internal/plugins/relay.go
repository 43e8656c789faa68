package plugins

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"sync"
	"unicode"

	"github.com/hashicorp/go-hclog"

	"github.com/postern/postern/internal/redact"
)

// maxLine is the longest line that is relayed. A longer one is dropped whole,
// since a cut could split a secret into parts that redaction would miss.
const maxLine = 64 << 10

// relay is a writer that passes a plugin's output to the host's log, a line at
// a time, without its secrets.
type relay struct {
	log     hclog.Logger
	secrets *redact.Set

	mu       sync.Mutex
	line     []byte
	overlong bool
	last     string // the last plain line, or the first of a crash report
	crashing bool
}

func newRelay(log hclog.Logger, secrets *redact.Set) *relay {
	return &relay{log: log, secrets: secrets}
}

func (r *relay) Write(p []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for part := range bytes.Lines(p) {
		if r.overlong = r.overlong || len(r.line)+len(part) > maxLine; !r.overlong {
			r.line = append(r.line, part...)
		}
		if part[len(part)-1] == '\n' {
			r.endLine()
		}
	}
	return len(p), nil
}

// flush relays a last line that has no end.
func (r *relay) flush() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.endLine()
}

// lastWords is the line most likely to say why the plugin ended.
func (r *relay) lastWords() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.last
}

func (r *relay) endLine() {
	line := bytes.TrimSpace(r.line)
	switch {
	case r.overlong:
		r.log.Warn("dropped a line of the plugin's output that was too long", "limit_bytes", maxLine)
	case len(line) > 0 && !r.structured(line):
		r.plain(r.clean(string(line)))
	}
	r.line, r.overlong = r.line[:0], false
}

func (r *relay) plain(line string) {
	if !r.crashing {
		r.last = line
		r.crashing = strings.HasPrefix(line, "panic: ") || strings.HasPrefix(line, "fatal error: ")
	}
	if r.crashing {
		r.log.Error(line)
	} else {
		r.log.Info(line)
	}
}

// structured relays a line that hclog wrote, and reports whether it was one.
func (r *relay) structured(line []byte) bool {
	var fields map[string]json.RawMessage
	if json.Unmarshal(line, &fields) != nil {
		return false
	}
	level := hclog.LevelFromString(unquote(fields["@level"]))
	if level == hclog.NoLevel || level == hclog.Off {
		return false
	}
	if level < r.log.GetLevel() {
		return true
	}
	var args []any
	for _, key := range slices.Sorted(maps.Keys(fields)) {
		switch {
		case strings.HasPrefix(key, "@"):
		case secretKeys[strings.ToLower(key)]:
			args = append(args, key, redact.Mark)
		default:
			args = append(args, r.clean(key), r.secrets.Text(unquote(fields[key])))
		}
	}
	r.log.Log(level, r.clean(unquote(fields["@message"])), args...)
	return true
}

// secretKeys are fields that may hold a token too new to be known.
var secretKeys = map[string]bool{
	"token": true, "access_token": true, "refresh_token": true, "id_token": true,
	"secret": true, "client_secret": true, "code_verifier": true, "authorization": true,
}

// clean redacts text that hclog would print as it is, and keeps it to one line
// that cannot drive a terminal.
func (r *relay) clean(text string) string {
	return strings.Map(func(c rune) rune {
		if unicode.IsControl(c) {
			return ' '
		}
		return c
	}, r.secrets.Text(text))
}

// unquote returns the text of a JSON string, and any other value as JSON.
func unquote(value json.RawMessage) string {
	var text string
	if json.Unmarshal(value, &text) != nil {
		return string(value)
	}
	return text
}
