package cli

import (
	"bytes"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/backup"
	"github.com/postern/postern/internal/storage/memstore"
)

func TestABackupThatIsCutOffSparesTheOldFile(t *testing.T) {
	var whole bytes.Buffer
	if err := backup.Write(t.Context(), storage.DB{Backend: memstore.New()}, &whole); err != nil {
		t.Fatal(err)
	}
	cut := whole.String()[:whole.Len()-1]
	for name, tc := range map[string]struct {
		stream http.HandlerFunc
		code   int
		file   string
	}{
		"whole":             {reply(whole.String()), exitDone, whole.String()},
		"ended as if whole": {reply(cut), exitFailed, "old"},
		"broken": {func(w http.ResponseWriter, _ *http.Request) {
			fmt.Fprint(w, cut)
			w.(http.Flusher).Flush()
			panic(http.ErrAbortHandler)
		}, exitUnreachable, "old"},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			path := filepath.Join(dir, "backup")
			if err := os.WriteFile(path, []byte("old"), 0o600); err != nil {
				t.Fatal(err)
			}
			mux := http.NewServeMux()
			mux.Handle("/v1/backup", tc.stream)
			got := against(t, mux, "backup", path)
			content, _ := os.ReadFile(path)
			files, _ := os.ReadDir(dir)
			if got.code != tc.code || string(content) != tc.file || len(files) != 1 {
				t.Errorf("got %+v, with %q in one of %d files", got, content, len(files))
			}
		})
	}
}

func TestFollowPrintsALateEventAndNoneTwice(t *testing.T) {
	const (
		first = `{"id": "first", "at": "2027-02-10T10:00:05Z"}`
		late  = `{"id": "late", "at": "2027-02-10T10:00:02Z"}`
	)
	mux := http.NewServeMux()
	mux.Handle("/v1/events", inTurn(
		reply(`{"items": [`+first+`]}`),
		func(w http.ResponseWriter, r *http.Request) {
			if since := r.URL.Query().Get("since"); since != "2027-02-10T09:59:50Z" {
				t.Errorf("asked again from %s", since)
			}
			fmt.Fprint(w, `{"items": [`+late+`,`+first+`]}`)
		},
		refuse(http.StatusUnauthorized),
	))
	got := against(t, mux, "events", "--follow", "--json", "--since", "2027-02-10")
	if strings.Count(got.stdout, `"first"`) != 1 || strings.Count(got.stdout, `"late"`) != 1 || got.code != exitFailed {
		t.Errorf("got %+v", got)
	}
}

func TestBatchesStayWithinWhatTheHostTakes(t *testing.T) {
	for length, want := range map[int]int{10: batchRows, batchBytes / 3: 2, batchBytes: 0} {
		row := &importRow{post: api.PostInput{Content: api.Content{Text: strings.Repeat("a", length)}}}
		if batch, err := nextBatch(slices.Repeat([]*importRow{row}, 600)); err != nil || len(batch.Items) != want {
			t.Errorf("rows of %d bytes gave a batch of %d, %v", length, len(batch.Items), err)
		}
	}
}

func TestAnImportThatIsCutOffSaysHowToFinish(t *testing.T) {
	path := filepath.Join(t.TempDir(), "plan.csv")
	if err := os.WriteFile(path, []byte("at,text\n2099-01-13 09:00,Hello\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	mux := http.NewServeMux()
	mux.Handle("/v1/posts/import", inTurn(
		reply(`{"items": [{"outcome": "valid"}]}`),
		func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
	))
	if got := against(t, mux, "import", path); got.code != exitUnreachable || !strings.Contains(got.stderr, "Run it again") {
		t.Errorf("got %+v", got)
	}
}
