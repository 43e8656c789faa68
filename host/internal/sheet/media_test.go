package sheet

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/postern/postern/host/internal/egress"
)

func readMedia(t *testing.T, folder, ref string, allowPrivate bool, limit int64) (string, error) {
	r, err := OpenMedia(t.Context(), folder, ref, allowPrivate, limit)
	if err != nil {
		return "", err
	}
	defer r.Close()
	data, err := io.ReadAll(r)
	return string(data), err
}

func TestMediaPathsStayInsideTheFolder(t *testing.T) {
	parent := t.TempDir()
	folder, outside := filepath.Join(parent, "plan"), filepath.Join(parent, "other.png")
	inside := filepath.Join(folder, "img", "a.png")
	if err := errors.Join(
		os.MkdirAll(filepath.Dir(inside), 0o700),
		os.WriteFile(inside, []byte("image"), 0o600),
		os.WriteFile(outside, []byte("other"), 0o600),
		os.Symlink("img/a.png", filepath.Join(folder, "in.png")),
		os.Symlink("../other.png", filepath.Join(folder, "out.png")),
	); err != nil {
		t.Fatal(err)
	}
	for _, ref := range []string{"img/a.png", `.\img\a.png`, "in.png", inside} {
		if got, err := readMedia(t, folder, ref, false, 5); err != nil || got != "image" {
			t.Errorf("%s: got %q, %v", ref, got, err)
		}
	}
	for ref, want := range map[string]string{
		"../other.png":      "outside",
		`..\other.png`:      "outside",
		outside:             "outside",
		`C:\a.png`:          "outside",
		"out.png":           "cannot be reached inside",
		"b.png":             "no such file",
		"img":               "not a file",
		"file://" + outside: "must begin with https",
	} {
		_, err := readMedia(t, folder, ref, false, 5)
		wantError(t, err, want)
	}
	_, err := readMedia(t, folder, "img/a.png", false, 4)
	wantError(t, err, "limit of 4 bytes")
}

func TestMediaURLs(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/moved":
			http.Redirect(w, r, "/sized?sig=secret", http.StatusFound)
		case "/gone":
			http.NotFound(w, r)
		case "/streamed":
			w.(http.Flusher).Flush()
			fallthrough
		default:
			_, _ = io.WriteString(w, "image")
		}
	}))
	defer server.Close()

	if got, err := readMedia(t, "", server.URL+"/streamed", true, 5); err != nil || got != "image" {
		t.Errorf("got %q, %v", got, err)
	}
	if _, err := readMedia(t, "", server.URL, false, 5); !errors.Is(err, egress.ErrRefused) {
		t.Errorf("got %v, want ErrRefused", err)
	}
	for path, want := range map[string]string{"/sized": "limit of 4", "/streamed": "limit of 4", "/moved": "redirects to", "/gone": "404"} {
		_, err := readMedia(t, "", server.URL+path+"?sig=secret", true, 4)
		wantError(t, err, want)
		if err != nil && strings.Contains(err.Error(), "secret") {
			t.Errorf("the error shows the query: %v", err)
		}
	}
}
