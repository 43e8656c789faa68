package linkedin

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"slices"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/plugin/linkedin/internal/restli"
)

// maxRestarts ends an upload whose fresh URLs are refused too.
const maxRestarts = 3

// registration is the answer to initializeUpload, for any kind of file, or to
// the legacy registerUpload.
type registration struct {
	Value struct {
		Image    string `json:"image"`
		Document string `json:"document"`
		URL      string `json:"uploadUrl"`
		Expires  scalar `json:"uploadUrlExpiresAt"`

		Video       string `json:"video"`
		Parts       []part `json:"uploadInstructions"`
		Token       string `json:"uploadToken"`
		PartsExpire scalar `json:"uploadUrlsExpireAt"`

		Asset     string `json:"asset"`
		Mechanism struct {
			HTTP struct {
				URL     string            `json:"uploadUrl"`
				Headers map[string]string `json:"headers"`
			} `json:"com.linkedin.digitalmedia.uploading.MediaUploadHttpRequest"`
		} `json:"uploadMechanism"`
	} `json:"value"`
}

func (t transfer) registerRequest() (base, restli.Request) {
	if t.ugc {
		return v2, action("assets", "registerUpload", object{
			"owner":                t.owner,
			"recipes":              []string{"urn:li:digitalmediaRecipe:feedshare-" + string(t.kind)},
			"serviceRelationships": []object{{"relationshipType": "OWNER", "identifier": "urn:li:userGeneratedContent"}},
		})
	}
	params := object{"owner": t.owner}
	if t.kind == kindVideo {
		params["fileSizeBytes"], params["uploadCaptions"], params["uploadThumbnail"] = t.file.Size, false, false
	}
	return rest, action(t.kind.resource(), "initializeUpload", params)
}

// action wraps params as each of the upload actions wants them.
func action(resource, name string, params object) restli.Request {
	return restli.Request{Method: restli.Action, Path: restli.Path(resource), Name: name, Body: marshal(object{name + "Request": params})}
}

func (t transfer) register(ctx context.Context) error {
	if t.ugc && t.kind == kindDocument {
		return connector.Errorf(connector.ClassInvalid, "%s", notInUGC("publish a document"))
	}
	root, request := t.registerRequest()
	answer, err := fetch[registration](ctx, t.client, root, request)
	if err != nil {
		return err
	}
	v := answer.Value
	parts := v.Parts
	if len(parts) == 0 {
		parts = []part{{URL: cmp.Or(v.URL, v.Mechanism.HTTP.URL), Last: t.file.Size - 1}}
	}
	*t.upload = upload{
		Stage:    stageSend,
		URN:      cmp.Or(v.Image, v.Video, v.Document, v.Asset),
		Parts:    parts,
		Legacy:   t.ugc,
		Headers:  v.Mechanism.HTTP.Headers,
		Token:    v.Token,
		Expires:  cmp.Or(v.Expires.int(), v.PartsExpire.int()),
		Restarts: t.Restarts,
	}
	if t.URN == "" || !fitParts(parts, t.file.Size) {
		return connector.Errorf(connector.ClassTransient, "LinkedIn's instructions for uploading the %s are incomplete", t.kind)
	}
	return nil
}

// fitParts puts parts in order, ends the last with the file, and reports whether
// they then cover each byte once.
func fitParts(parts []part, size int64) bool {
	slices.SortFunc(parts, func(a, b part) int { return cmp.Compare(a.First, b.First) })
	last := &parts[len(parts)-1]
	last.Last = min(last.Last, size-1)
	var covered int64
	for _, p := range parts {
		if p.URL == "" || p.First != covered || p.size() <= 0 {
			return false
		}
		covered += p.size()
	}
	return covered == size
}

// inParts is true of a video on the versioned API. Its URLs take no token, and
// its parts have to be joined.
func (t transfer) inParts() bool { return t.kind == kindVideo && !t.Legacy }

func (t transfer) sendPart(ctx context.Context) error {
	if t.hasExpired() && t.Restarts < maxRestarts {
		t.restart()
		return nil
	}
	a, err := t.put(ctx, t.Parts[0])
	if err != nil {
		return err
	}
	if !a.ok() {
		return t.partRefused(a)
	}
	if t.inParts() {
		etag := a.Header.Get("ETag")
		if etag == "" {
			return connector.Errorf(connector.ClassTransient, "LinkedIn took part %d of the video but gave no ETag for it", len(t.ETags)+1)
		}
		t.ETags = append(t.ETags, etag)
	}
	if t.Parts = t.Parts[1:]; len(t.Parts) == 0 {
		t.Stage = stageProcess
		if t.inParts() {
			t.Stage = stageFinalize
		}
	}
	return nil
}

func (t transfer) put(ctx context.Context, p part) (answer, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodPut, p.URL, nil)
	if err != nil {
		return answer{}, connector.Errorf(connector.ClassMediaFailed, "LinkedIn gave an upload address that is not a URL")
	}
	if !t.mayUploadTo(req.URL) {
		return answer{}, connector.Errorf(connector.ClassMediaFailed,
			"refusing to upload to %s, which is neither api_url, auth_url nor an HTTPS address under linkedin.com", t.quote(origin(req.URL)))
	}
	t.transient = append(t.transient, req.URL.RawQuery) // it is signed
	// With GetBody, a part survives an idle connection that the server has closed.
	req.GetBody = func() (io.ReadCloser, error) { return t.file.Content.Open(ctx, p.First, p.size()) }
	if req.Body, err = req.GetBody(); err != nil {
		return answer{}, fmt.Errorf("read the %s: %w", t.kind, err)
	}
	req.ContentLength = p.size()
	req.Header.Set("Content-Type", "application/octet-stream")
	for name, value := range t.Headers {
		req.Header.Set(name, value)
	}
	if !t.inParts() {
		t.authorize(req)
	}
	return t.roundTrip(req)
}

// partRefused starts the file again if its URL has run out, and else gives the error.
func (t transfer) partRefused(a answer) error {
	e, r := t.apiError(a, time.Now()), readRefusal(a.body)
	if a.StatusCode == http.StatusUnauthorized && r.blamesToken() && !t.inParts() {
		return e
	}
	// An upload URL's 401 or 403 says nothing about the connection.
	if !r.says("expired_upload_url") && !isClass(e, connector.ClassAuth, connector.ClassForbidden, connector.ClassNotFound) {
		return e
	}
	if t.Restarts < maxRestarts {
		t.restart()
		return nil
	}
	refine(e, connector.ClassMediaFailed, "LinkedIn refused each upload address that it gave for the "+string(t.kind))
	return e
}

func (t transfer) hasExpired() bool { return t.Expires > 0 && time.Now().UnixMilli() >= t.Expires }

func (t transfer) restart() { *t.upload = upload{Restarts: t.Restarts + 1} }

func (t transfer) finalize(ctx context.Context) error {
	_, err := t.do(ctx, rest, action("videos", "finalizeUpload", object{"video": t.URN, "uploadToken": t.Token, "uploadedPartIds": t.ETags}))
	switch {
	case isClass(err, connector.ClassMediaFailed, connector.ClassInvalid) && t.hasExpired() && t.Restarts < maxRestarts:
		t.restart()
		return nil
	case isClass(err, connector.ClassInvalid):
		// An earlier try may have worked, and its answer been lost.
		t.Unfinalized = err.Error()
	case err != nil:
		return err
	}
	t.Stage, t.ETags, t.Token = stageProcess, nil, ""
	return nil
}
