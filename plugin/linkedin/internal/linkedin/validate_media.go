package linkedin

import (
	"context"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/plugin/linkedin/internal/probe"
)

func mediaField(i int) string { return "media[" + strconv.Itoa(i) + "]" }

// checkFiles fails only if a file cannot be read, which is no fault of the post.
func (v *verdict) checkFiles(ctx context.Context, p connector.Post) error {
	if len(p.Media) > v.maxImages() {
		v.refuse("media", "the post has %d files; LinkedIn allows %d images, or one video or document", len(p.Media), v.maxImages())
		return nil
	}
	for i, m := range p.Media {
		field, kind := mediaField(i), kindOf(m)
		if len(p.Media) > 1 && (kind == kindVideo || kind == kindDocument) {
			v.refuse(field, "a %s must be the only file on a LinkedIn post; only images can go together", kind)
		}
		if kind == kindImage && m.Title != "" && !v.ugc {
			v.warn("%s.title will not show: LinkedIn has titles only for videos and documents", field)
		}
		if err := v.checkFile(ctx, field, m); err != nil {
			return err
		}
	}
	if p.Link == nil || p.Link.Thumbnail == nil {
		return nil
	}
	if kind := kindOf(*p.Link.Thumbnail); kind == kindVideo || kind == kindDocument {
		v.refuse("link.thumbnail", "the thumbnail is a %s; use a JPEG, PNG or GIF", kind)
		return nil
	}
	return v.checkFile(ctx, "link.thumbnail", *p.Link.Thumbnail)
}

func (v *verdict) checkFile(ctx context.Context, field string, m connector.Media) error {
	v.checkString(field+".alt", m.Alt, maxAlt)
	v.checkString(field+".title", m.Title, maxLinkTitle)
	file := &rangeReader{ctx: ctx, content: m.Content}
	switch kind := kindOf(m); {
	case m.Size <= 0:
		v.refuse(field, "the file is empty")
	case kind == kindImage:
		v.checkImage(field, m, file)
	case kind == kindVideo:
		v.checkVideo(field, m, file)
	case kind != kindDocument:
		v.refuse(field, "%s", unsupportedType(m))
	case m.Size > maxDocumentBytes:
		v.refuse(field, "the document is %s bytes; LinkedIn allows %d MB", thousands(m.Size), maxDocumentBytes>>20)
	case mediaType(m) == "application/pdf":
		if pages, known := probe.PDFPages(file, m.Size); known && pages > maxDocumentPages {
			v.refuse(field, "the document has %s pages; LinkedIn allows %d, so split it", thousands(pages), maxDocumentPages)
		}
	}
	if file.err != nil {
		return fmt.Errorf("read %s: %w", field, file.err)
	}
	return nil
}

func unsupportedType(m connector.Media) string {
	fix := "use a JPEG, PNG or GIF image, an MP4 video, or a PDF, Word or PowerPoint document"
	switch {
	case strings.HasPrefix(m.Type, "image/"):
		fix = "convert it to JPEG, PNG or GIF"
	case strings.HasPrefix(m.Type, "video/"):
		fix = "convert it to MP4"
	}
	return fmt.Sprintf("the file's content is %s, which LinkedIn does not take; %s", mediaType(m), fix)
}

func (v *verdict) checkImage(field string, m connector.Media, file io.ReaderAt) {
	image, err := probe.Image(file, m.Size, maxGIFFrames)
	switch pixels := int64(image.Width) * int64(image.Height); {
	case err != nil:
		v.refuse(field, "the image cannot be read (%v); export it again as JPEG, PNG or GIF", err)
	case pixels > maxPixels:
		v.refuse(field, "the image is %d×%d, or %s pixels; LinkedIn allows fewer than %s, so scale it down",
			image.Width, image.Height, thousands(pixels), thousands(maxPixels+1))
	case image.Frames > maxGIFFrames:
		v.refuse(field, "the GIF has more than %d frames, which is LinkedIn's limit; shorten it, or post it as an MP4", maxGIFFrames)
	}
}

func (v *verdict) checkVideo(field string, m connector.Media, file io.ReaderAt) {
	if m.Size < minVideoBytes || m.Size > maxVideoBytes {
		v.refuse(field, "the video is %s bytes; LinkedIn allows %d KB to %d MB", thousands(m.Size), minVideoBytes/1000, maxVideoBytes>>20)
		return
	}
	switch length, known := probe.MP4Duration(file, m.Size); {
	case !known:
		v.warn("%s does not say how long it is; LinkedIn will refuse it unless it lasts 3 seconds to 30 minutes", field)
	case length < minVideoLength || length > maxVideoLength:
		v.refuse(field, "the video lasts %v; LinkedIn allows 3 seconds to 30 minutes", length.Round(time.Millisecond))
	}
}

// rangeReader reads a file by range. It remembers a failure to read, which to a
// parser would look like a damaged file.
type rangeReader struct {
	ctx     context.Context
	content connector.Content
	err     error
}

func (r *rangeReader) ReadAt(p []byte, offset int64) (int, error) {
	body, err := r.content.Open(r.ctx, offset, int64(len(p)))
	if err != nil {
		r.err = err
		return 0, err
	}
	defer body.Close()
	// The probes never read past the file's size, so even a short read is a failure.
	n, err := io.ReadFull(body, p)
	if err != nil {
		r.err = err
	}
	return n, err
}
