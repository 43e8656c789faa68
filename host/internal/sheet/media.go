package sheet

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/postern/postern/host/internal/egress"
)

const fetchTimeout = 15 * time.Minute

var (
	publicClient  = egress.Client(false, fetchTimeout)
	privateClient = egress.Client(true, fetchTimeout)

	hasScheme = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]+://`)
	hasDrive  = regexp.MustCompile(`^[A-Za-z]:/`)
)

// OpenMedia opens one of a row's media, of at most limit bytes. A path must stay
// inside folder, links included, and may be written with backslashes. A URL is
// fetched under the egress rule, so a redirect is not followed. A body that
// outgrows the limit fails while it is read; it is never cut short in silence.
func OpenMedia(ctx context.Context, folder, ref string, allowPrivate bool, limit int64) (io.ReadCloser, error) {
	var (
		body io.ReadCloser
		size int64
		err  error
	)
	name := ref
	if hasScheme.MatchString(ref) {
		name = publicPart(ref)
		body, size, err = fetch(ctx, ref, allowPrivate)
	} else {
		body, size, err = openInside(folder, ref)
	}
	if err != nil {
		return nil, fmt.Errorf("media %.200q: %w", name, err)
	}
	tooBig := fmt.Errorf("media %.200q is larger than the limit of %d bytes: use a smaller file", name, limit)
	if size > limit {
		_ = body.Close()
		return nil, tooBig
	}
	return &capped{ReadCloser: body, room: limit, tooBig: tooBig}, nil
}

func openInside(folder, ref string) (io.ReadCloser, int64, error) {
	ref = strings.ReplaceAll(ref, `\`, "/")
	path := filepath.FromSlash(ref)
	if base, err := filepath.Abs(folder); err == nil && filepath.IsAbs(path) {
		if relative, err := filepath.Rel(base, path); err == nil {
			path = relative
		}
	}
	if !filepath.IsLocal(path) || hasDrive.MatchString(filepath.ToSlash(path)) {
		return nil, 0, errors.New("it is outside the calendar's folder: copy it there, and give its path from that folder")
	}
	root, err := os.OpenRoot(folder)
	if err != nil {
		return nil, 0, err
	}
	defer root.Close()
	// Opening a named pipe would wait for ever, so look first.
	info, err := root.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, 0, errors.New("there is no such file in the calendar's folder")
	case err != nil:
		return nil, 0, fmt.Errorf("it cannot be reached inside the calendar's folder: %w", err)
	case !info.Mode().IsRegular():
		return nil, 0, errors.New("it is not a file")
	}
	f, err := root.Open(path)
	if err != nil {
		return nil, 0, err
	}
	return f, info.Size(), nil
}

func fetch(ctx context.Context, raw string, allowPrivate bool) (io.ReadCloser, int64, error) {
	if err := egress.CheckURL(raw, allowPrivate); err != nil {
		return nil, 0, err
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, raw, nil)
	if err != nil {
		return nil, 0, err
	}
	client := publicClient
	if allowPrivate {
		client = privateClient
	}
	resp, err := client.Do(req)
	if err != nil {
		if withURL, ok := errors.AsType[*url.Error](err); ok {
			err = withURL.Err
		}
		return nil, 0, err
	}
	if resp.StatusCode == http.StatusOK {
		return resp.Body, resp.ContentLength, nil
	}
	_ = resp.Body.Close()
	if to, err := resp.Location(); err == nil {
		return nil, 0, fmt.Errorf("it redirects to %.200q, and redirects are not followed: give the final URL", publicPart(to.String()))
	}
	return nil, 0, fmt.Errorf("the server answered %d %s", resp.StatusCode, http.StatusText(resp.StatusCode))
}

// publicPart drops a URL's credentials and query, where signed links keep their secret.
func publicPart(raw string) string {
	u, err := url.Parse(raw)
	if err != nil {
		return hasScheme.FindString(raw) + "…"
	}
	return (&url.URL{Scheme: u.Scheme, Host: u.Host, Path: u.Path}).String()
}

// capped fails once more than room bytes have come through it.
type capped struct {
	io.ReadCloser
	room   int64
	tooBig error
}

func (c *capped) Read(p []byte) (int, error) {
	n, err := c.ReadCloser.Read(p)
	if c.room -= int64(n); c.room < 0 {
		return 0, c.tooBig
	}
	return n, err
}
