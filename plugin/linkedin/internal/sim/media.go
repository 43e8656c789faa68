package sim

import (
	"cmp"
	"net/http"
	"strings"
	"time"
)

const (
	kindImage    = "image"
	kindVideo    = "video"
	kindDocument = "document"

	waitingUpload    = "WAITING_UPLOAD"
	processing       = "PROCESSING"
	available        = "AVAILABLE"
	processingFailed = "PROCESSING_FAILED"

	uploadLife = 30 * day
)

// asset is an image, video or document, from its registration on.
type asset struct {
	urn, kind, owner string
	legacy           bool // registered through /v2/assets
	expires          time.Time

	parts       []videoPart
	uploadToken string

	file    *blob
	polls   int // status reads that will still say PROCESSING
	readyAt time.Time
	failure string
}

// uploadSlot is what an upload URL takes: a whole file, or one part of a video.
type uploadSlot struct {
	asset *asset
	part  *videoPart
}

func (s *Sim) newAsset(urnType, kind, owner string) *asset {
	a := &asset{urn: "urn:li:" + urnType + ":D4E" + s.randomText(16), kind: kind, owner: owner, expires: s.now().Add(uploadLife)}
	s.assets[a.urn] = a
	return a
}

func (s *Sim) uploadURL(c *call, folder string, slot uploadSlot) string {
	path := folder + "/" + s.randomText(24)
	s.uploads[path] = slot
	return c.origin + path
}

func (s *Sim) statusOf(a *asset) string {
	switch {
	case a.file == nil:
		return waitingUpload
	case a.polls > 0 || s.now().Before(a.readyAt):
		return processing
	case a.failure != "":
		return processingFailed
	}
	return available
}

// poll is statusOf for a client that asks, which brings the end of processing nearer.
func (s *Sim) poll(a *asset) string {
	status := s.statusOf(a)
	if status == processing {
		a.polls--
	}
	return status
}

// initializeWhole starts the upload of an image or a document.
func initializeWhole(kind string) func(*Sim, *call) *reply {
	return func(s *Sim, c *call) *reply {
		var in struct {
			Request struct {
				Owner string `json:"owner"`
			} `json:"initializeUploadRequest"`
		}
		if refusal := c.decode(&in); refusal != nil {
			return refusal
		}
		if refusal := s.mayActAs(c, "owner", in.Request.Owner, ""); refusal != nil {
			return refusal
		}
		a := s.newAsset(kind, kind, in.Request.Owner)
		return ok(object{"value": object{
			kind:                 a.urn,
			"uploadUrl":          s.uploadURL(c, "/dms-uploads/"+kind, uploadSlot{asset: a}),
			"uploadUrlExpiresAt": a.expires.UnixMilli(),
		}})
	}
}

func (s *Sim) upload(c *call) *reply {
	slot, found := s.uploads[c.path]
	a := slot.asset
	switch {
	case !found:
		return notFound()
	case c.method != http.MethodPut && c.method != http.MethodPost:
		return statusError(http.StatusMethodNotAllowed)
	case !s.now().Before(a.expires):
		return apiError(http.StatusUnauthorized, "EXPIRED_UPLOAD_URL", "The upload URL has expired")
	case slot.part != nil:
		return s.uploadPart(c, slot)
	}
	if refusal := s.authenticate(c); refusal != nil {
		return refusal
	}
	if refusal := s.mayActAs(c, "owner", a.owner, ""); refusal != nil {
		return refusal
	}
	var verdict error
	s.unlocked(func() { verdict = inspect(a.kind, c.file) })
	switch {
	case verdict != nil && a.legacy && a.kind == kindImage:
		return apiError(http.StatusUnsupportedMediaType, "UNSUPPORTED_MEDIA_TYPE", "%v", verdict)
	case a.file == nil:
		s.process(a, c.file, verdict)
		c.file = nil
	case a.file.sha256 != c.file.sha256: // the same bytes again are a harmless retry
		return illegal("%s has been uploaded already", a.urn)
	}
	return &reply{status: http.StatusCreated}
}

// process takes a complete file. As on LinkedIn, a bad one fails only afterwards.
func (s *Sim) process(a *asset, file *blob, verdict error) {
	a.file, a.failure, a.polls = file, s.settings.ProcessingFailure, s.settings.ImagePolls
	a.readyAt = s.now().Add(time.Duration(s.settings.ProcessingTime))
	if verdict != nil {
		a.failure = cmp.Or(a.failure, verdict.Error())
	}
	if a.kind == kindVideo {
		a.polls = s.settings.VideoPolls
	}
	if a.kind != kindImage {
		file.remove() // the feed shows only images; of the rest, the hash is enough
	}
}

func getMedia(kind string) func(*Sim, *call) *reply {
	return func(s *Sim, c *call) *reply {
		if kind == kindVideo && s.settings.VideoStatusForbidden && !c.token.has("w_organization_social") {
			return c.denied()
		}
		a := s.assets[c.keys[0].text]
		if a == nil || !strings.HasPrefix(a.urn, "urn:li:"+kind+":") {
			return notFound()
		}
		if refusal := s.mayActAs(c, "owner", a.owner, ""); refusal != nil {
			return refusal
		}
		status := s.poll(a)
		body := object{"id": a.urn, "owner": a.owner, "status": status}
		if status == processingFailed {
			body["processingFailureReason"] = a.failure
		}
		return ok(body)
	}
}
