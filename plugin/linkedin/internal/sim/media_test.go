package sim

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"image"
	"image/color"
	"image/gif"
	"os"
	"strconv"
	"strings"
	"testing"
)

func animation(frames, side int) string {
	g := &gif.GIF{Delay: make([]int, frames), Config: image.Config{Width: side, Height: side}}
	for range frames {
		g.Image = append(g.Image, image.NewPaletted(image.Rect(0, 0, 1, 1), color.Palette{color.Black, color.White}))
	}
	var out bytes.Buffer
	if err := gif.EncodeAll(&out, g); err != nil {
		panic(err)
	}
	return out.String()
}

func movie(seconds uint32, size int) string {
	box := func(name, content string) string {
		return string(binary.BigEndian.AppendUint32(nil, uint32(8+len(content)))) + name + content
	}
	header := make([]byte, 100)
	binary.BigEndian.PutUint32(header[12:], 1000)
	binary.BigEndian.PutUint32(header[16:], seconds*1000)
	head := box("ftyp", "isom") + box("moov", box("mvhd", string(header)))
	return head + strings.Repeat("0123456", size/7+1)[:size-len(head)]
}

func digest(data string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(data))) }

func (c caller) initialize(kind, owner, extra string) answer {
	return c.call("POST", "/rest/"+kind+"s?action=initializeUpload", `{"initializeUploadRequest":{"owner":"`+owner+`"`+extra+`}}`)
}

func (c caller) uploaded(kind, owner, data string) string {
	slot := c.initialize(kind, owner, "").want(200)
	c.call("PUT", slot.at("value", "uploadUrl"), data).want(201)
	return slot.at("value", kind)
}

func withMedia(urn string) string { return `"content":{"media":{"id":"` + urn + `","altText":"Alt"}}` }

func TestInspect(t *testing.T) {
	w := newWorld(t)
	pdf := func(pages int) string { return "%PDF-1.4 /Type /Pages " + strings.Repeat("<</Type /Page>>", pages) }
	for _, c := range []struct{ kind, data, refusal string }{
		{kindImage, animation(250, 6012), ""},
		{kindImage, animation(251, 1), "251 frames"},
		{kindImage, animation(1, 6013), "pixels"},
		{kindImage, "RIFF....WEBPVP8 ", "not a JPEG"},
		{kindVideo, movie(3, 75_000), ""},
		{kindVideo, movie(2, 75_000), "2.0 seconds"},
		{kindVideo, movie(1801, 75_000), "1801.0 seconds"},
		{kindVideo, movie(3, 74_999), "bytes"},
		{kindVideo, pdf(1), "not an MP4"},
		{kindDocument, pdf(300), ""},
		{kindDocument, pdf(301), "301 pages"},
		{kindDocument, "", "not a PDF"},
	} {
		err := inspect(c.kind, must(w.spool(strings.NewReader(c.data))))
		if (err == nil) != (c.refusal == "") || !strings.Contains(fmt.Sprint(err), c.refusal) {
			t.Errorf("%s: got %v, want %q", c.kind, err, c.refusal)
		}
	}
}

func TestImagesAndDocuments(t *testing.T) {
	w, data := newWorld(t), animation(2, 1)
	slot := w.member.initialize(kindImage, MemberURN, "")
	urn, target := slot.at("value", "image"), slot.at("value", "uploadUrl")
	w.member.post(MemberURN, "a", withMedia(urn)).want(400, "WAITING_UPLOAD")
	w.do("PUT", target, data).want(401)
	w.member.call("PUT", target, data).want(201)
	w.member.get("/rest/images/" + enc(urn)).want(403)
	w.pages.post(PageURN, "a", withMedia(urn)).want(400, "OWNERSHIP")
	w.member.post(MemberURN, "a", `"content":{"multiImage":{"images":[{"id":"`+urn+`"}]}}`).want(400, "2 to 20")
	w.member.post(MemberURN, "a", withMedia(urn)).want(201)
	equal(t, w.Posts()[0].Media, []Media{{URN: urn, Kind: kindImage, SHA256: digest(data), Size: int64(len(data)), Alt: "Alt"}})
	w.do("GET", "/feed", "").want(200, `<img src="/feed/media/`+urn)
	equal(t, w.do("GET", "/feed/media/"+urn, "").body, data)
	w.member.post(MemberURN, "a", withMedia(w.member.uploaded(kindImage, MemberURN, data))).want(201)

	bad := w.pages.uploaded(kindImage, PageURN, "text")
	w.pages.get("/rest/images/"+enc(bad)).want(200, processingFailed)
	w.pages.post(PageURN, "a", withMedia(bad)).want(400, "PROCESSING_FAILED")
	document := w.pages.uploaded(kindDocument, PageURN, "%PDF-1.4")
	w.pages.post(PageURN, "a", withMedia(document)).want(400, "title")
	w.pages.post(PageURN, "a", `"content":{"media":{"id":"`+document+`","title":"Slides"}}`).want(201)

	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	_, err := os.Stat(w.dir)
	equal(t, os.IsNotExist(err), true)
}

func TestVideo(t *testing.T) {
	w, data := newWorld(t), movie(10, 9_000_001)
	w.Configure(func(s *Settings) { s.VideoPolls = 3 })
	w.member.initialize(kindVideo, MemberURN, `,"fileSizeBytes":10`).want(400)
	slot := w.member.initialize(kindVideo, MemberURN, `,"fileSizeBytes":9000001`)
	equal(t, slot.at("value", "uploadInstructions"), "3")
	var etags []string
	for _, i := range []string{"0", "1", "2"} {
		field := func(name string) string { return slot.at("value", "uploadInstructions", i, name) }
		part := data[must(strconv.Atoi(field("firstByte"))) : must(strconv.Atoi(field("lastByte")))+1]
		w.do("PUT", field("uploadUrl"), part[1:]).want(400)
		etags = append(etags, w.do("PUT", field("uploadUrl"), part).want(200).header.Get("ETag"))
	}
	urn := slot.at("value", "video")
	finalize := func(etags ...string) answer {
		return w.member.call("POST", "/rest/videos?action=finalizeUpload", fmt.Sprintf(
			`{"finalizeUploadRequest":{"video":%q,"uploadToken":%q,"uploadedPartIds":["%s"]}}`,
			urn, slot.at("value", "uploadToken"), strings.Join(etags, `","`)))
	}
	finalize(etags[1], etags[0], etags[2]).want(400, "in order")
	finalize(etags...).want(200)
	w.member.post(MemberURN, "a", withMedia(urn)).want(400, processing)
	for _, want := range []string{processing, processing, processing, available} {
		equal(t, w.member.get("/rest/videos/"+enc(urn)).at("status"), want)
	}
	w.member.post(MemberURN, "a", withMedia(urn)).want(201)
	equal(t, w.Posts()[0].Media[0].SHA256, digest(data))
	equal(t, len(must(os.ReadDir(w.dir))), 0)
}

func TestLegacyAPI(t *testing.T) {
	w, data := newWorld(t), animation(1, 1)
	register := func(recipe string) answer {
		return w.member.call("POST", "/v2/assets?action=registerUpload", `{"registerUploadRequest":{"owner":"`+MemberURN+
			`","recipes":["urn:li:digitalmediaRecipe:`+recipe+`"],"serviceRelationships":[{"relationshipType":"OWNER"}]}}`)
	}
	register("feedshare_image").want(400)
	slot := register("feedshare-image")
	asset := slot.at("value", "asset")
	target := slot.at("value", "uploadMechanism", "com.linkedin.digitalmedia.uploading.MediaUploadHttpRequest", "uploadUrl")
	w.member.call("PUT", target, "text").want(415)
	w.member.call("PUT", target, data).want(201)
	w.member.get("/v2/assets/"+strings.TrimPrefix(asset, assetPrefix)).want(200, available)
	w.member.post(MemberURN, "a", withMedia(asset)).want(400, "INVALID_URN_TYPE")

	body := `{"author":"` + MemberURN + `","lifecycleState":"PUBLISHED","visibility":{"com.linkedin.ugc.MemberNetworkVisibility":"PUBLIC"},
		"specificContent":{"com.linkedin.ugc.ShareContent":{"shareCommentary":{"text":"f(x) #go"},"shareMediaCategory":"IMAGE",
		"media":[{"status":"READY","media":"` + asset + `"}]}}}`
	w.member.call("POST", "/v2/ugcPosts", strings.Replace(body, "ShareContent", "PublishText", 1)).want(422)
	w.member.call("POST", "/v2/ugcPosts", strings.Replace(body, "IMAGE", "NONE", 1)).want(400)
	urn := w.member.call("POST", "/v2/ugcPosts", body).id()
	w.member.call("DELETE", "/v2/ugcPosts/"+enc(urn), "").want(204)
	p, _ := w.Post(urn)
	equal(t, []any{p.Text, p.Hashtags, p.Media[0].SHA256, p.Deleted}, []any{"f(x) #go", []string{"go"}, digest(data), true})
}
