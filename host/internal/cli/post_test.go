package cli

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

func TestCaptionsPairWithTheirFiles(t *testing.T) {
	for line, want := range map[string]string{
		"--media a --alt A --media b --alt B":           "[{ A } { B }]",
		"--media a --media b --alt A --alt B --title=":  "unclear",
		"--media a --media b --alt A --alt B":           "[{ A } { B }]",
		"--alt A --title T --media a":                   "[{ A T}]",
		"--media a --alt A --media b":                   "[{ A } {  }]",
		"--media a --alt= --media b --alt B":            "[{  } { B }]",
		"--media a --media b --alt B":                   "unclear",
		"--media a --alt A --media b --media c --alt C": "unclear",
		"--media a --alt A --alt B":                     "2 --alt for 1 file",
		"--media=":                                      "[]",
	} {
		var f contentFlags
		cmd := &cobra.Command{}
		f.bind(cmd)
		if err := cmd.ParseFlags(strings.Fields(line)); err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprint(f.applyMedia(nil)); !strings.Contains(got, want) {
			t.Errorf("%s gave %s, want %s", line, got, want)
		}
	}
}

func TestARefusedPostLeavesNoUpload(t *testing.T) {
	file := filepath.Join(t.TempDir(), "a.png")
	if err := os.WriteFile(file, []byte("picture"), 0o600); err != nil {
		t.Fatal(err)
	}
	deleted := make(chan string, 1)
	mux := http.NewServeMux()
	mux.HandleFunc("POST /v1/media", func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		fmt.Fprint(w, `{"id": "upload"}`)
	})
	mux.HandleFunc("DELETE /v1/media/{id}", func(_ http.ResponseWriter, r *http.Request) { deleted <- r.PathValue("id") })
	mux.Handle("POST /v1/posts", refuse(http.StatusUnprocessableEntity))
	got := against(t, mux, "post", "create", "Hello", "--media", file)
	if close(deleted); got.code != exitBadInput || <-deleted != "upload" {
		t.Errorf("got %+v, and the upload stayed", got)
	}
}

func TestTextThatIsNotUTF8IsRefused(t *testing.T) {
	if got := against(t, http.NewServeMux(), "post", "create", "Caf\xe9"); got.code != exitBadInput || !strings.Contains(got.stderr, "not UTF-8") {
		t.Errorf("got %+v", got)
	}
}

func TestWaitOutlastsAShutdownAndShowsLateWarningsOnce(t *testing.T) {
	mux := http.NewServeMux()
	mux.Handle("POST /v1/posts", reply(`{"id": "p", "state": "scheduled", "warnings": ["early"]}`))
	mux.Handle("GET /v1/posts/p", inTurn(
		refuse(http.StatusServiceUnavailable),
		reply(`{"id": "p", "state": "publishing", "warnings": ["early", "late"]}`),
		reply(`{"id": "p", "state": "published", "warnings": ["early", "late"], "url": "https://example.com/p"}`),
	))
	got := against(t, mux, "post", "create", "Hello", "--wait")
	if got.code != exitDone || got.stdout != "https://example.com/p\n" || strings.Count(got.stderr, "warning:") != 2 {
		t.Errorf("got %+v", got)
	}
}

func TestADeletionIsFollowedToItsEnd(t *testing.T) {
	for end, want := range map[string]string{
		`{"id": "p", "state": "deleted"}`:                                                 "0 Post p is deleted.",
		`{"id": "p", "state": "published", "history": [{"message": "not allowed"}]}`:      "1 postern: post p was not deleted: not allowed",
		`{"id": "p", "state": "published", "pending": "delete", "hold_reason": "paused"}`: "1 postern: post p is not deleted yet, as the delete is held: paused",
	} {
		mux := http.NewServeMux()
		mux.Handle("DELETE /v1/posts/p", reply(`{"id": "p", "state": "published", "pending": "delete"}`))
		mux.Handle("GET /v1/posts/p", reply(end))
		if got := against(t, mux, "post", "delete", "p"); fmt.Sprint(got.code, " ", got.stdout, got.stderr) != want+"\n" {
			t.Errorf("got %+v, want %s", got, want)
		}
	}
}

func TestMetricsShowTheTrendAndReachTheExport(t *testing.T) {
	host := func() *http.ServeMux {
		mux := http.NewServeMux()
		mux.Handle("/v1/posts", reply(`{"items": [{"id": "p", "text": "Hello", "remote_id": "7"}]}`))
		mux.Handle("/v1/posts/p/metrics", reply(`{"available": true, "snapshots": [
			{"at": "2027-02-10T10:00:00Z", "impressions": 100, "reactions": 5, "comments": 0},
			{"at": "2027-02-11T10:00:00Z", "impressions": 250, "reactions": 4, "comments": 0}]}`))
		return mux
	}
	want := `AT                       IMPRESSIONS  CLICKS  REACTIONS  COMMENTS  RESHARES
2027-02-10 10:00:00 UTC  100          -       5          0         -
2027-02-11 10:00:00 UTC  250 (+150)   -       4 (-1)     0         -
`
	if got := against(t, host(), "post", "metrics", "p"); got.stdout != want {
		t.Errorf("got\n%s%s", got.stdout, got.stderr)
	}
	if got := against(t, host(), "export"); !strings.Contains(got.stdout, ",250,,4,0,") {
		t.Errorf("got %+v", got)
	}
}
