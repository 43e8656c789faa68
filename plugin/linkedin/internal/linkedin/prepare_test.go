package linkedin

import (
	"net/http"
	"testing"
	"time"

	"github.com/postern/postern/connector"
)

// preparation plays the host's part in an upload, without the waiting.
type preparation struct {
	connector.PrepareRequest
	steps []connector.PrepareResult
}

func prepare(s connector.Session, p connector.Post) *preparation {
	return &preparation{PrepareRequest: connector.PrepareRequest{Session: s, Post: p}}
}

// run stops at the first error, and resumes if it is called again.
func (p *preparation) run(t testing.TB, c *Connector) error {
	t.Helper()
	for range 200 {
		step, err := c.Prepare(t.Context(), p.PrepareRequest)
		if err != nil {
			return err
		}
		if p.Checkpoint, p.steps = step.Checkpoint, append(p.steps, step); step.Done {
			return nil
		}
	}
	t.Fatal("the upload does not end")
	return nil
}

func (p *preparation) waits() (waits []time.Duration) {
	for _, step := range p.steps {
		if step.Wait > 0 {
			waits = append(waits, step.Wait)
		}
	}
	return waits
}

func status(s string) http.HandlerFunc { return reply(200, `{"status":"`+s+`"}`) }

var imageRegistered = reply(200, `{"value":{"image":"urn:li:image:I1","uploadUrl":"$URL/up/1"}}`)

func TestMemberImageArrivesUnchangedWithNoWait(t *testing.T) {
	f, animation := newFake(t), gifFile(3)
	f.on("POST /rest/images", imageRegistered)
	f.on("PUT /up/1", reply(201, ""))
	p := prepare(member, withMedia(animation))
	equal(t, p.run(t, f.Connector), nil)

	equal(t, f.lines(), []string{"POST /rest/images?action=initializeUpload", "PUT /up/1"})
	equalJSON(t, f.requests("POST")[0].body, `{"initializeUploadRequest":{"owner":"`+me+`"}}`)
	equal(t, f.last().body, string(bytesOf(animation)))
	equal(t, f.last().length, animation.Size)
	equal(t, f.last().header.Get("Authorization"), "Bearer "+aToken)
	equal(t, p.waits(), nil)
	equal(t, p.steps[0].Unmetered, true)
}

func TestImagesAreAllSentBeforeAnyIsAwaited(t *testing.T) {
	f := newFake(t)
	f.on("POST /rest/images", imageRegistered, reply(200, `{"value":{"image":"urn:li:image:I2","uploadUrl":"$URL/up/2"}}`))
	f.on("PUT /up/", reply(201, ""))
	f.on("GET /rest/images/", status("AVAILABLE"), denied)
	p := prepare(admin, withMedia(jpegFile(), pngFile(1, 1)))
	equal(t, p.run(t, f.Connector), nil)
	equal(t, f.lines()[3:], []string{"PUT /up/2", "GET /rest/images/urn%3Ali%3Aimage%3AI1", "GET /rest/images/urn%3Ali%3Aimage%3AI2"})
	equal(t, p.waits(), nil)
	equal(t, must(uploadedURNs(p.Checkpoint, p.Post))(t), []string{"urn:li:image:I1", "urn:li:image:I2"})
}

func TestVideoResumesAtThePartThatFailed(t *testing.T) {
	f, video := newFake(t), mp4File(time.Minute, 9_000_001)
	f.on("POST /rest/videos", reply(200, `{"value":{"video":"urn:li:video:V","uploadToken":"","uploadInstructions":[
		{"uploadUrl":"$URL/up/1","firstByte":0,"lastByte":4194303},
		{"uploadUrl":"$URL/up/3","firstByte":8388608,"lastByte":9000000},
		{"uploadUrl":"$URL/up/2","firstByte":4194304,"lastByte":8388607}]}}`), reply(200, ""))
	f.on("PUT /up/1", reply(200, "", "ETag", "/e/1.bin"))
	f.on("PUT /up/2", reply(500, ""), reply(200, "", "ETag", "/e/2.bin"))
	f.on("PUT /up/3", reply(200, "", "ETag", "/e/3.bin"))
	f.on("GET /rest/videos/", status("PROCESSING"), status("PROCESSING"), status("PROCESSING"), status("AVAILABLE"))

	p := prepare(member, withMedia(video))
	equal(t, failsAs(t, p.run(t, f.Connector), connector.ClassTransient).MaybeApplied, false)
	equal(t, [2]int64{p.steps[1].Sent, p.steps[1].Total}, [2]int64{4194304, 9_000_001})
	equal(t, p.run(t, f.Connector), nil)

	equal(t, f.lines()[1:6], []string{"PUT /up/1", "PUT /up/2", "PUT /up/2", "PUT /up/3", "POST /rest/videos?action=finalizeUpload"})
	puts := f.requests("PUT")
	equal(t, puts[0].body+puts[2].body+puts[3].body == string(bytesOf(video)), true)
	equal(t, puts[0].header.Get("Authorization"), "")
	equalJSON(t, f.requests("POST")[1].body,
		`{"finalizeUploadRequest":{"video":"urn:li:video:V","uploadToken":"","uploadedPartIds":["/e/1.bin","/e/2.bin","/e/3.bin"]}}`)
	equal(t, p.waits(), []time.Duration{500 * time.Millisecond, time.Second, 2 * time.Second})
	equal(t, len(f.lines()), len(p.steps)+1) // one request a step, and the one that failed
}

// videoFake takes a video in one part.
func videoFake(t *testing.T, finalize http.HandlerFunc, statuses ...http.HandlerFunc) (*fake, *preparation) {
	f := newFake(t, "media_wait", "7s")
	f.on("POST /rest/videos", reply(200, `{"value":{"video":"urn:li:video:V","uploadInstructions":[{"uploadUrl":"$URL/up","firstByte":0,"lastByte":4194303}]}}`), finalize)
	f.on("PUT /up", reply(200, "", "ETag", "e"))
	f.on("GET /rest/videos/", statuses...)
	return f, prepare(member, withMedia(mp4File(time.Minute, 80_000)))
}

func TestVideoOutcomes(t *testing.T) {
	finalized, refused := reply(200, ""), reply(400, `{"message":"Already done"}`)
	for name, tc := range map[string]struct {
		finalize, status http.HandlerFunc
		failure          string
		waits            []time.Duration
	}{
		"processing fails":  {finalized, reply(200, `{"status":"PROCESSING_FAILED","processingFailureReason":"Bad codec"}`), "Bad codec", nil},
		"never ready":       {finalized, status("PROCESSING"), "two hours", nil},
		"status forbidden":  {finalized, denied, "", []time.Duration{7 * time.Second}},
		"read quota spent":  {finalized, reply(429, `{"message":"APPLICATION DAY limit"}`), "", []time.Duration{7 * time.Second}},
		"finalized already": {refused, status("AVAILABLE"), "", nil},
		"never finalized":   {refused, status("WAITING_UPLOAD"), "Already done", nil},
	} {
		t.Run(name, func(t *testing.T) {
			f, p := videoFake(t, tc.finalize, tc.status)
			err := p.run(t, f.Connector)
			if tc.failure != "" {
				failsAs(t, err, connector.ClassMediaFailed, tc.failure)
				return
			}
			equal(t, err, nil)
			equal(t, p.waits(), tc.waits)
		})
	}
}

func TestExpiredUploadURLStartsOver(t *testing.T) {
	f := newFake(t)
	f.on("POST /rest/images",
		reply(200, `{"value":{"image":"urn:li:image:Old","uploadUrl":"$URL/past","uploadUrlExpiresAt":1000}}`),
		reply(200, `{"value":{"image":"urn:li:image:Old","uploadUrl":"$URL/refused"}}`),
		imageRegistered)
	f.on("PUT /refused", reply(401, ""))
	f.on("PUT /up/1", reply(201, ""))
	p := prepare(member, withMedia(jpegFile()))
	equal(t, p.run(t, f.Connector), nil)
	equal(t, must(uploadedURNs(p.Checkpoint, p.Post))(t), []string{"urn:li:image:I1"})
}

func TestRefusedUploads(t *testing.T) {
	for want, answer := range map[connector.Class]http.HandlerFunc{
		connector.ClassMediaFailed: reply(401, ""),
		connector.ClassAuth:        reply(401, `{"serviceErrorCode":65602}`),
		connector.ClassInvalid:     reply(415, ""),
	} {
		f := newFake(t)
		f.on("POST /rest/images", imageRegistered)
		f.on("PUT /up/1", answer)
		failsAs(t, prepare(member, withMedia(jpegFile())).run(t, f.Connector), want)
	}
}

func TestNothingIsUploadedToAnotherOrigin(t *testing.T) {
	f, elsewhere := newFake(t), newFake(t)
	f.on("POST /rest/images", reply(200, `{"value":{"image":"urn:li:image:I1","uploadUrl":"`+elsewhere.url+`/up"}}`))
	failsAs(t, prepare(member, withMedia(jpegFile())).run(t, f.Connector), connector.ClassMediaFailed, elsewhere.url)
	equal(t, elsewhere.lines(), nil)
}

func TestPartsMustCoverTheFile(t *testing.T) {
	f := newFake(t)
	f.on("POST /rest/videos", reply(200, `{"value":{"video":"urn:li:video:V","uploadInstructions":[{"uploadUrl":"$URL/up","firstByte":0,"lastByte":99}]}}`))
	failsAs(t, prepare(member, withMedia(mp4File(time.Minute, 80_000))).run(t, f.Connector), connector.ClassTransient, "incomplete")
}

func TestDamagedCheckpointStartsAfresh(t *testing.T) {
	for _, data := range []string{`{`, `{"files":[{"stage":"send"}]}`, `{"files":[{"stage":"ready"}]}`, `{"files":[{"stage":"later"}]}`} {
		equal(t, readCheckpoint([]byte(data), 1), checkpoint{Files: []upload{{}}})
	}
}

func TestLegacyVideoUpload(t *testing.T) {
	f := newFake(t, "api", "ugc")
	f.on("POST /v2/assets", reply(200, `{"value":{"asset":"urn:li:digitalmediaAsset:C5","uploadMechanism":{
		"com.linkedin.digitalmedia.uploading.MediaUploadHttpRequest":{"uploadUrl":"$URL/up","headers":{"media-type-family":"VIDEO"}}}}}`))
	f.on("PUT /up", reply(201, ""))
	f.on("GET /v2/assets/C5", reply(200, `{"recipes":[{"status":"PROCESSING"}]}`), reply(404, ""), reply(200, `{"recipes":[{"status":"CLIENT_ERROR"}]}`))
	p := prepare(member, withMedia(mp4File(time.Minute, 80_000)))
	equal(t, p.run(t, f.Connector), nil)
	contains(t, f.requests("POST /v2/assets?action=registerUpload")[0].body, `{"registerUploadRequest":`, "feedshare-video")
	put := f.requests("PUT")[0]
	equal(t, put.header.Get("media-type-family"), "VIDEO")
	equal(t, put.header.Get("Authorization"), "Bearer "+aToken)
	equal(t, p.waits(), []time.Duration{500 * time.Millisecond, 5 * time.Second})

	failsAs(t, prepare(member, p.Post).run(t, f.Connector), connector.ClassMediaFailed, "CLIENT_ERROR")
}
