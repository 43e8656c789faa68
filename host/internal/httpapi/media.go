package httpapi

import (
	"context"
	"io"
	"net/http"
	"strconv"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
)

const bytesType = "application/octet-stream"

func (s *server) mediaRoutes() {
	upload := route{pattern: "POST /v1/media", summary: "Upload a file", action: access.UploadMedia, status: http.StatusCreated, limit: streamed}
	handle(s, upload, s.upload).RequestBody = &huma.RequestBody{Required: true, Content: binary(bytesType)}
	withQuery(s, route{pattern: "GET /v1/media", summary: "List uploads", action: access.Read}, s.Media.List)
	withID(s, route{pattern: "GET /v1/media/{id}", summary: "Show an upload", action: access.Read}, s.Media.Get)
	stream(s, route{pattern: "GET /v1/media/{id}/content", summary: "Download an upload", action: access.Read}, bytesType, s.download)
	removal(s, route{pattern: "DELETE /v1/media/{id}", summary: "Remove an upload", action: access.RemoveMedia}, s.Media.Remove)
}

func (s *server) upload(ctx context.Context, who access.Caller, _ *nothing) (*answer[api.Media], error) {
	v := visitOf(ctx)
	return reply(s.Media.Upload(ctx, who, Steady(v.w, v.r.Body), v.r.ContentLength))
}

// Steady lets a request's body take as long as it needs, but not stall.
func Steady(w http.ResponseWriter, body io.Reader) io.Reader {
	return steady{body, http.NewResponseController(w)}
}

type steady struct {
	io.Reader
	control *http.ResponseController
}

func (s steady) Read(p []byte) (int, error) {
	// Where deadlines are not supported, the read simply has none.
	_ = s.control.SetReadDeadline(time.Now().Add(time.Minute))
	defer func() { _ = s.control.SetReadDeadline(time.Time{}) }()
	return s.Reader.Read(p)
}

// download never gives a file its own type, so that no browser runs it.
func (s *server) download(v visit, in *member) error {
	ctx := v.r.Context()
	f, err := s.Media.Load(ctx, v.who.Tenant, in.ID)
	if err != nil {
		return err
	}
	content, err := s.Media.Content(f).Open(ctx, 0, f.Size)
	if err != nil {
		return err
	}
	defer content.Close()
	v.w.Header().Set("Content-Length", strconv.FormatInt(f.Size, 10))
	_, err = io.Copy(v.w, content)
	return err
}
