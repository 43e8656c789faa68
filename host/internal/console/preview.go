package console

import (
	"context"
	"io"
	"mime"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/gabriel-vasile/mimetype"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/plugins"
	"github.com/postern/postern/host/internal/problem"
)

// preview is a post as its readers will see it.
type preview struct {
	api.Content
	Author author
	Spans  []api.Span
	Files  []attachment
}

// attachment is a file on a post. Its type is empty if the file is gone.
type attachment struct {
	api.Attachment
	Type string
	Size int64
}

// Site is the host that the link's card leads to.
func (p preview) Site() string {
	u, err := url.Parse(p.Link.URL)
	if err != nil {
		return ""
	}
	return u.Hostname()
}

// Blank reports whether there is nothing yet to show.
func (p preview) Blank() bool {
	return p.Text == "" && len(p.Media) == 0 && p.Link == nil && p.Poll == nil && p.Reshare == ""
}

// preview shows content with the spans that its connector gave, or else as typed.
func (s *server) preview(v *visit, c api.Content, by author, spans []api.Span) (preview, error) {
	p := preview{Content: c, Author: by, Spans: spans}
	if len(spans) == 0 && c.Text != "" {
		p.Spans = []api.Span{{Kind: string(connector.SpanText), Text: c.Text}}
	}
	for _, a := range c.Media {
		file, err := s.Media.Get(v.ctx, v.who, a.ID)
		if err != nil && problem.Status(err) != http.StatusNotFound {
			return p, err
		}
		p.Files = append(p.Files, attachment{a, file.Type, file.Size})
	}
	return p, nil
}

// storedPreview shows a post that was accepted. Unlike a dry run it needs neither
// the right to post nor a live connection.
func (s *server) storedPreview(v *visit, c api.Content, by author) (preview, error) {
	var spans []api.Span
	if plugin, err := s.Platforms.Get(by.Platform); err == nil {
		spans = spansOf(v.ctx, plugin, c)
	}
	return s.preview(v, c, by, spans)
}

func spansOf(ctx context.Context, plugin plugins.Plugin, c api.Content) (spans []api.Span) {
	ctx, cancel := context.WithTimeout(ctx, platformPatience)
	defer cancel()
	// If the plugin does not answer there are no spans, and the text shows as typed.
	result, _ := plugin.Validate(ctx, connector.ValidateRequest{
		Session: connector.Session{Account: c.Account}, Post: connector.Post{Account: c.Account, Text: c.Text}, Explain: true,
	})
	for _, span := range result.Preview {
		spans = append(spans, api.Span{Kind: string(span.Kind), Text: span.Text})
	}
	return spans
}

// inline reports whether a type of file is a picture that can hold no script.
func inline(mediaType string) bool {
	return slices.Contains([]string{"image/jpeg", "image/png", "image/gif", "image/webp"}, mediaType)
}

func extension(mediaType string) string {
	if known := mimetype.Lookup(mediaType); known != nil {
		return known.Extension()
	}
	return ""
}

// fileKind names a type of file, as in "PDF file".
func fileKind(mediaType string) string {
	if mediaType == "" {
		return "File no longer kept"
	}
	return capital(strings.TrimSpace(strings.ToUpper(strings.TrimPrefix(extension(mediaType), ".")) + " file"))
}

// file shows a picture. Any other upload can only be saved.
func (s *server) file(v *visit) error {
	f, err := s.Media.Load(v.ctx, v.who.Tenant, v.id())
	if err != nil {
		return err
	}
	content, err := s.Media.Content(f).Open(v.ctx, 0, f.Size)
	if err != nil {
		return err
	}
	defer content.Close()
	h := v.w.Header()
	h.Set("Content-Security-Policy", "default-src 'none'; frame-ancestors 'none'; sandbox")
	h.Set("Cache-Control", "private, max-age=3600")
	h.Set("Vary", "Cookie")
	h.Set("Content-Length", strconv.FormatInt(f.Size, 10))
	h.Set("Content-Type", f.Type)
	if !inline(f.Type) {
		h.Set("Content-Type", "application/octet-stream")
		h.Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": f.ID + extension(f.Type)}))
	}
	_, _ = io.Copy(v.w, content) // The length tells the browser of a copy that was cut short.
	return nil
}
