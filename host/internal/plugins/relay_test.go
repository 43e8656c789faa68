package plugins

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/hashicorp/go-hclog"

	"github.com/postern/postern/internal/redact"
)

func TestRelay(t *testing.T) {
	const in = `{"@level":"warn","@message":"got HIDDEN\nforged","n":1,"nested":{"a":"HIDDEN"},"token":"new"}
{"@level":"debug","@message":"below the level"}
plain HIDDEN ` + "\x1b[2J" + `

LONG
panic: HIDDEN
no end`
	const want = `[WARN]  got [redacted] forged: n=1 nested="{\"a\":\"[redacted]\"}" token=[redacted]
[INFO]  plain [redacted]  [2J
[WARN]  dropped a line of the plugin's output that was too long: limit_bytes=65536
[ERROR] panic: [redacted]
[ERROR] no end
`
	var secrets redact.Set
	secrets.Hold("HIDDEN")
	for _, size := range []int{1, 7, 1 << 20} {
		var out strings.Builder
		r := newRelay(hclog.New(&hclog.LoggerOptions{Output: &out, DisableTime: true}), &secrets)
		for rest := []byte(strings.Replace(in, "LONG", strings.Repeat("x", maxLine), 1)); len(rest) > 0; {
			n, _ := r.Write(rest[:min(size, len(rest))])
			rest = rest[n:]
		}
		r.flush()
		if diff := cmp.Diff(want, out.String()); diff != "" {
			t.Errorf("writes of %d bytes (-want +got):\n%s", size, diff)
		}
		if got := r.lastWords(); got != "panic: [redacted]" {
			t.Errorf("its last words were %q", got)
		}
	}
}
