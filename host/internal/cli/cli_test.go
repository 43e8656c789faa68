package cli

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

// The scripts in cmd/postern try the commands on a real host. The tests here
// are for what a real host cannot be made to do on cue.

type outcome struct {
	code           int
	stdout, stderr string
}

// against runs a command on a stand-in for the host, which has one connection.
func against(t *testing.T, mux *http.ServeMux, args ...string) outcome {
	t.Helper()
	mux.Handle("GET /v1/connections", reply(`{"items": [{"id": "conn"}]}`))
	host := httptest.NewServer(mux)
	defer host.Close()
	var stdout, stderr strings.Builder
	code := Main(t.Context(), Process{
		Args: args, Environ: []string{"POSTERN_URL=" + host.URL, "POSTERN_API_KEY=key", "TZ=UTC"},
		Stdin: strings.NewReader(""), Stdout: &stdout, Stderr: &stderr,
	})
	return outcome{code, stdout.String(), stderr.String()}
}

func reply(body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, body) }
}

// inTurn gives each request to the next handler, and the rest to the last.
func inTurn(handlers ...http.HandlerFunc) http.HandlerFunc {
	turns := make(chan http.HandlerFunc, len(handlers))
	for _, h := range handlers {
		turns <- h
	}
	return func(w http.ResponseWriter, r *http.Request) {
		select {
		case h := <-turns:
			h(w, r)
		default:
			handlers[len(handlers)-1](w, r)
		}
	}
}

func refuse(status int) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		fmt.Fprintf(w, `{"title": %q}`, http.StatusText(status))
	}
}

func walk(cmd *cobra.Command, visit func(*cobra.Command)) {
	visit(cmd)
	for _, child := range cmd.Commands() {
		walk(child, visit)
	}
}

var shellWord = regexp.MustCompile(`"[^"]*"|'[^']*'|\S+`)

func TestEveryCommandHasExamplesThatParse(t *testing.T) {
	walk(new(run).root(), func(cmd *cobra.Command) {
		if !strings.Contains(cmd.Example, cmd.CommandPath()) {
			t.Errorf("%s has no example", cmd.CommandPath())
		}
		for example := range strings.Lines(cmd.Example) {
			_, line, _ := strings.Cut(example, "postern ")
			var args []string
			for _, word := range shellWord.FindAllString(line, -1) {
				if word == "|" || word == ">" || word == "<" {
					break
				}
				args = append(args, strings.Trim(word, `"')`))
			}
			root := new(run).root()
			walk(root, func(c *cobra.Command) { c.RunE = func(*cobra.Command, []string) error { return nil } })
			root.SetArgs(args)
			if err := root.Execute(); err != nil {
				t.Errorf("%s: %v", strings.TrimSpace(example), err)
			}
		}
	})
}

func TestTheManualNamesEveryCommand(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/cli.md")
	if err != nil {
		t.Fatal(err)
	}
	walk(new(run).root(), func(cmd *cobra.Command) {
		name := strings.TrimPrefix(cmd.CommandPath(), "postern ")
		if !cmd.HasSubCommands() && !strings.Contains(string(manual), "`"+name) {
			t.Errorf("docs/cli.md leaves out %q", name)
		}
	})
}

func TestExitCodeFollowsTheHostsAnswer(t *testing.T) {
	for status, want := range map[int]int{400: 2, 401: 1, 403: 1, 404: 1, 409: 1, 412: 1, 413: 2, 422: 2, 500: 1, 503: 1} {
		mux := http.NewServeMux()
		mux.Handle("/v1/posts", refuse(status))
		if got := against(t, mux, "post", "create", "Hello"); got.code != want {
			t.Errorf("%d gave %+v", status, got)
		}
	}
}

func TestALostAnswerWarnsOfASecondPost(t *testing.T) {
	mux := http.NewServeMux()
	mux.HandleFunc("/v1/posts", func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
	if got := against(t, mux, "post", "create", "Hello"); got.code != exitUnreachable || !strings.Contains(got.stderr, "may have been accepted") {
		t.Errorf("got %+v", got)
	}
}

func TestOthersTextNeverReachesTheTerminalRaw(t *testing.T) {
	const text = `\u001b]0;title\u0007\u202e\u009b`
	post := `{"id": "p", "state": "failed", "text": "` + text + `", "error_message": "` + text + `", "warnings": ["` + text + `"], "history": [{"message": "` + text + `"}]}`
	for _, command := range []string{"post list", "post show p", "post show p --wait", "post show p --json", "post cancel p", "events"} {
		mux := http.NewServeMux()
		mux.Handle("/v1/posts", reply(`{"items": [`+post+`]}`))
		mux.Handle("/v1/posts/", reply(post))
		mux.Handle("/v1/events", reply(`{"items": [{"data": {"summary": "`+text+`"}}]}`))
		got := against(t, mux, strings.Fields(command)...)
		if all := got.stdout + got.stderr; strings.ContainsAny(all, "\x1b\a\u202e\u009b") || !strings.Contains(all, text) {
			t.Errorf("%s printed %q", command, all)
		}
	}
}
