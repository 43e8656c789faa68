package sim

import (
	"net/http"
	"slices"
	"strconv"
)

const partSize = 4 << 20

type videoPart struct {
	size int64
	etag string
	file *blob
}

func (s *Sim) initializeVideo(c *call) *reply {
	var in struct {
		Request struct {
			Owner     string `json:"owner"`
			Size      int64  `json:"fileSizeBytes"`
			Captions  bool   `json:"uploadCaptions"`
			Thumbnail bool   `json:"uploadThumbnail"`
		} `json:"initializeUploadRequest"`
	}
	if refusal := c.decode(&in); refusal != nil {
		return refusal
	}
	req := in.Request
	if refusal := s.mayActAs(c, "owner", req.Owner, ""); refusal != nil {
		return refusal
	}
	if req.Size < minVideoBytes || req.Size > maxVideoBytes {
		return invalid("fileSizeBytes", strconv.FormatInt(req.Size, 10))
	}
	a := s.newAsset(kindVideo, kindVideo, req.Owner)
	a.parts = make([]videoPart, (req.Size+partSize-1)/partSize)
	if len(a.parts) > 1 {
		a.uploadToken = s.randomText(24) // so that clients meet both an empty token and a real one
	}
	instructions := make([]object, len(a.parts))
	for i := range a.parts {
		first := int64(i) * partSize
		a.parts[i].size = min(partSize, req.Size-first)
		instructions[i] = object{
			"uploadUrl": s.uploadURL(c, "/dms-uploads/video", uploadSlot{a, &a.parts[i]}),
			"firstByte": first, "lastByte": first + a.parts[i].size - 1,
		}
	}
	value := object{
		"video": a.urn, "uploadToken": a.uploadToken,
		"uploadUrlsExpireAt": a.expires.UnixMilli(), "uploadInstructions": instructions,
	}
	if req.Thumbnail {
		value["thumbnailUploadUrl"] = s.uploadURL(c, "/dms-uploads/image", uploadSlot{asset: s.newAsset(kindImage, kindImage, req.Owner)})
	}
	return ok(object{"value": value})
}

// uploadPart needs no token: the URL is the permission.
func (s *Sim) uploadPart(c *call, slot uploadSlot) *reply {
	part := slot.part
	switch {
	case slot.asset.file != nil:
		return illegal("The upload has been finalized")
	case c.file.size != part.size:
		return illegal("The part has %d bytes, but its range has %d", c.file.size, part.size)
	}
	part.file.remove()
	part.file, c.file = c.file, nil
	part.etag = "/ambry-video/signedId/" + s.randomText(32) + ".bin"
	return (&reply{status: http.StatusOK}).with("ETag", part.etag)
}

func (s *Sim) finalizeVideo(c *call) *reply {
	var in struct {
		Request struct {
			Video string   `json:"video"`
			Token *string  `json:"uploadToken"`
			ETags []string `json:"uploadedPartIds"`
		} `json:"finalizeUploadRequest"`
	}
	if refusal := c.decode(&in); refusal != nil {
		return refusal
	}
	req, a := in.Request, s.assets[in.Request.Video]
	if a == nil || a.parts == nil {
		return badRequest("INVALID_URN_ID", "Video %q does not exist", req.Video)
	}
	if refusal := s.mayActAs(c, "owner", a.owner, ""); refusal != nil {
		return refusal
	}
	switch {
	case req.Token == nil:
		return missing("uploadToken")
	case *req.Token != a.uploadToken:
		return invalid("uploadToken", *req.Token)
	case !slices.EqualFunc(a.parts, req.ETags, func(p videoPart, etag string) bool { return p.file != nil && p.etag == etag }):
		return badRequest("INVALID_VALUE_FOR_FIELD", "uploadedPartIds must list the ETag of every part, in order")
	}
	if a.file == nil {
		if err := s.assemble(a); err != nil {
			return internalError(err)
		}
	}
	return &reply{status: http.StatusOK}
}

func (s *Sim) assemble(a *asset) (err error) {
	parts := make([]*blob, len(a.parts))
	for i, part := range a.parts {
		parts[i] = part.file
	}
	var whole *blob
	var verdict error
	s.unlocked(func() {
		if whole, err = s.join(parts); err == nil {
			verdict = inspect(kindVideo, whole)
		}
	})
	if a.file != nil { // another finalize got there first
		whole.remove()
		return nil
	}
	if err != nil {
		return err
	}
	s.process(a, whole, verdict)
	for _, part := range parts {
		part.remove()
	}
	return nil
}
