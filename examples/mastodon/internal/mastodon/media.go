package mastodon

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"net/textproto"
	"strings"
	"time"

	"github.com/postern/postern/connector"
)

const pollEvery = time.Second

// checkpoint holds the server's ids for a post's images, in their order.
type checkpoint struct {
	Ready []string `json:"ready,omitempty"`
	// Processing is the next image, while the server works on it.
	Processing string `json:"processing,omitempty"`
}

func parseCheckpoint(data []byte) (cp checkpoint, err error) {
	if len(data) > 0 && json.Unmarshal(data, &cp) != nil {
		return cp, connector.Errorf(connector.ClassMediaFailed, "the record of the upload cannot be read; submit the post again")
	}
	return cp, nil
}

// Prepare uploads the next image, or asks whether the last one is processed.
func (c *Connector) Prepare(ctx context.Context, req connector.PrepareRequest) (connector.PrepareResult, error) {
	var res connector.PrepareResult
	cp, err := parseCheckpoint(req.Checkpoint)
	if err != nil {
		return res, err
	}
	images := req.Post.Media
	if next := len(cp.Ready); next < len(images) {
		id, ready := cp.Processing, false
		if id == "" {
			id, ready, err = c.upload(ctx, req.Session, images[next])
		} else {
			ready, err = c.processed(ctx, req.Session, id)
		}
		switch e := connector.Classify(err); {
		case e == nil && ready:
			cp.Ready, cp.Processing = append(cp.Ready, id), ""
		case e == nil:
			cp.Processing, res.Wait = id, pollEvery
		case e.Class == connector.ClassNotFound && cp.Processing != "":
			// A server clears out media that no status has used within a day.
			// Any that came before this one are older still.
			cp = checkpoint{}
		case e.Class == connector.ClassInvalid:
			e.Class, e.Message = connector.ClassMediaFailed, fmt.Sprintf("media[%d]: %s", next, e.Message)
			return res, e
		default:
			return res, e
		}
	}

	for i, image := range images {
		res.Total += image.Size
		if i < len(cp.Ready) || i == len(cp.Ready) && cp.Processing != "" {
			res.Sent += image.Size
		}
	}
	res.Done = len(cp.Ready) >= len(images)
	res.Checkpoint, err = json.Marshal(cp)
	return res, err
}

// upload streams an image. The server answers 202 if it has yet to process it.
func (c *Connector) upload(ctx context.Context, s connector.Session, image connector.Media) (id string, ready bool, err error) {
	file, err := image.Content.Open(ctx, 0, image.Size)
	if err != nil {
		return "", false, fmt.Errorf("opening the image: %w", err)
	}
	defer file.Close()

	// The form is written around a gap for the file, so that its length is
	// known and the file is never in memory. A bytes.Buffer cannot fail.
	var frame bytes.Buffer
	form := multipart.NewWriter(&frame)
	_ = form.WriteField("description", image.Alt)
	_, _ = form.CreatePart(textproto.MIMEHeader{
		"Content-Disposition": {multipart.FileContentDisposition("file", strings.Replace(image.Type, "/", ".", 1))},
		"Content-Type":        {image.Type},
	})
	gap := frame.Len()
	_ = form.Close()

	a, err := c.call(ctx, request{
		method: http.MethodPost, path: "/api/v2/media", session: s, contentType: form.FormDataContentType(),
		body:   io.MultiReader(bytes.NewReader(frame.Bytes()[:gap]), file, bytes.NewReader(frame.Bytes()[gap:])),
		length: int64(frame.Len()) + image.Size,
	})
	if err != nil {
		return "", false, err
	}
	var attachment struct {
		ID string `json:"id"`
	}
	if a.decode(&attachment) != nil || !number.MatchString(attachment.ID) {
		return "", false, a.unreadable()
	}
	return attachment.ID, a.status == http.StatusOK, nil
}

// processed asks after an upload. The server answers 206 until it is done.
func (c *Connector) processed(ctx context.Context, s connector.Session, id string) (bool, error) {
	a, err := c.call(ctx, request{method: http.MethodGet, path: "/api/v1/media/" + id, session: s})
	return a.status == http.StatusOK, err
}
