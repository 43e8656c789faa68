package linkedin

import (
	"encoding/json"
	"net/http"
	"testing"

	"github.com/postern/postern/connector"
)

// uploaded is the checkpoint of files that are ready.
func uploaded(urns ...string) []byte {
	var c checkpoint
	for _, urn := range urns {
		c.Files = append(c.Files, upload{Stage: stageReady, URN: urn})
	}
	return marshal(c)
}

func TestPublishText(t *testing.T) {
	f := newFake(t)
	f.on("POST /rest/posts", createdOK)
	req := connector.PublishRequest{Session: member, Post: connector.Post{Text: "f(x) #go", Visibility: "logged_in"}}
	got := must(f.Publish(t.Context(), req))(t)
	equal(t, got, connector.PublishResult{Post: remotePost(aPost), RequestID: "req-1"})

	sent := f.last()
	equalJSON(t, sent.body, `{"author":"`+me+`","commentary":"f\\(x\\) #go","visibility":"LOGGED_IN",
		"distribution":{"feedDistribution":"MAIN_FEED","targetEntities":[],"thirdPartyDistributionChannels":[]},
		"lifecycleState":"PUBLISHED","isReshareDisabledByAuthor":false}`)
	equal(t, sent.header.Get("Authorization"), "Bearer "+aToken)
	equal(t, sent.header.Get("LinkedIn-Version"), "202610")
	equal(t, sent.header.Get("X-Restli-Protocol-Version"), "2.0.0")

	must(f.Publish(t.Context(), req))(t)
	equal(t, f.last().body, sent.body)
}

func TestPublishEachKind(t *testing.T) {
	alt := func(m *connector.Media) { m.Alt = "A (b)" }
	for name, tc := range map[string]struct {
		post        connector.Post
		urns        []string
		field, want string
	}{
		"image":    {withMedia(with(jpegFile(), alt)), []string{"i1"}, "content", `{"media":{"id":"i1","altText":"A (b)"}}`},
		"images":   {withMedia(with(jpegFile(), alt), gifFile(1)), []string{"i1", "i2"}, "content", `{"multiImage":{"images":[{"id":"i1","altText":"A (b)"},{"id":"i2"}]}}`},
		"video":    {withMedia(connector.Media{Type: "video/mp4", Title: "Demo"}), []string{"v"}, "content", `{"media":{"id":"v","title":"Demo"}}`},
		"document": {connector.Post{Text: "Slides (Q3)\nMore", Media: []connector.Media{pdfFile()}}, []string{"d"}, "content", `{"media":{"id":"d","title":"Slides (Q3)"}}`},
		"wordless": {connector.Post{Media: []connector.Media{pdfFile()}}, []string{"d"}, "content", `{"media":{"id":"d","title":"Document"}}`},
		"link": {
			linkTo("https://example.com/a_b", "Prices (2027)", new(with(jpegFile(), alt))), []string{"i1"},
			"content", `{"article":{"source":"https://example.com/a_b","title":"Prices (2027)","thumbnail":"i1","thumbnailAltText":"A (b)"}}`,
		},
		"poll":    {pollOf("Q?", 0, "A", "B"), nil, "content", `{"poll":{"question":"Q?","options":[{"text":"A"},{"text":"B"}],"settings":{"duration":"THREE_DAYS"}}}`},
		"reshare": {connector.Post{Reshare: "urn:li:ugcPost:5"}, nil, "reshareContext", `{"parent":"urn:li:ugcPost:5"}`},
		"option":  {connector.Post{Text: "a", Options: []byte(`{"disable_reshare":true}`)}, nil, "isReshareDisabledByAuthor", `true`},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFake(t)
			f.on("POST /rest/posts", createdOK)
			must(f.Publish(t.Context(), connector.PublishRequest{Session: member, Post: tc.post, Checkpoint: uploaded(tc.urns...)}))(t)
			var sent map[string]json.RawMessage
			equal(t, json.Unmarshal([]byte(f.last().body), &sent), nil)
			equalJSON(t, string(sent[tc.field]), tc.want)
		})
	}
}

func TestPublishNeverDropsContent(t *testing.T) {
	_, err := newFake(t).Publish(t.Context(), connector.PublishRequest{Session: member, Post: withMedia(jpegFile(), jpegFile()), Checkpoint: uploaded("i1")})
	failsAs(t, err, connector.ClassInvalid, "not been uploaded")
	_, err = newFake(t, "api", "ugc").Publish(t.Context(), connector.PublishRequest{Session: member, Post: pollOf("Q", 0, "A", "B")})
	failsAs(t, err, connector.ClassInvalid, "poll")
}

func TestAnyCreatedAnswerIsASuccess(t *testing.T) {
	for name, tc := range map[string]struct {
		answer http.HandlerFunc
		want   string
	}{
		"encoded header": {reply(201, "", "x-restli-id", "urn%3Ali%3Ashare%3A7001"), aPost},
		"body only":      {reply(201, `{"id":"`+aPost+`"}`), aPost},
		"body cut short": {reply(201, `{"i`, "x-restli-id", aPost, "Content-Length", "100"), aPost},
		"no id":          {reply(200, `<html>`), ""},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFake(t)
			f.on("POST /rest/posts", tc.answer)
			equal(t, must(f.Publish(t.Context(), connector.PublishRequest{Session: member, Post: connector.Post{Text: "a"}}))(t).Post.ID, tc.want)
		})
	}
}

func TestPublishThroughUGC(t *testing.T) {
	f := newFake(t, "api", "ugc")
	f.on("POST /v2/ugcPosts", createdOK)
	p := connector.Post{Text: "🚀 @[Example Co](urn:li:organization:1) (x)", Media: []connector.Media{jpegFile()}}
	must(f.Publish(t.Context(), connector.PublishRequest{Session: member, Post: p, Checkpoint: uploaded("urn:li:image:C5")}))(t)
	equal(t, f.last().header.Get("LinkedIn-Version"), "")
	equalJSON(t, f.last().body, `{"author":"`+me+`","lifecycleState":"PUBLISHED",
		"visibility":{"com.linkedin.ugc.MemberNetworkVisibility":"PUBLIC"},
		"specificContent":{"com.linkedin.ugc.ShareContent":{
			"shareCommentary":{"text":"🚀 Example Co (x)","attributes":[
				{"start":3,"length":10,"value":{"com.linkedin.common.CompanyAttributedEntity":{"company":"urn:li:organization:1"}}}]},
			"shareMediaCategory":"IMAGE","media":[{"status":"READY","media":"urn:li:digitalmediaAsset:C5"}]}}}`)
}

func TestDeleteAndEdit(t *testing.T) {
	for api, want := range map[string]string{"posts": "DELETE /rest/posts/", "ugc": "DELETE /v2/ugcPosts/"} {
		f := newFake(t, "api", api)
		f.on(want, reply(204, ""))
		must(f.Delete(t.Context(), connector.DeleteRequest{Session: member, RemoteID: aPost}))(t)
		equal(t, f.last().line, want+"urn%3Ali%3Ashare%3A7001")
	}
	f := newFake(t)
	f.on("POST /rest/posts/"+aPost, reply(204, ""))
	must(f.Edit(t.Context(), connector.EditRequest{Session: member, RemoteID: aPost, Post: connector.Post{Text: "New (2)"}}))(t)
	equal(t, f.last().header.Get("X-RestLi-Method"), "PARTIAL_UPDATE")
	equalJSON(t, f.last().body, `{"patch":{"$set":{"commentary":"New \\(2\\)"}}}`)
}

func TestCommentIsPlainAndUsesTheEndpointThatWorks(t *testing.T) {
	for _, tc := range []struct {
		session     connector.Session
		actor, root string
	}{{member, me, "/v2"}, {admin, me, "/rest"}, {admin, myPage, "/rest"}} {
		f := newFake(t)
		f.on("POST "+tc.root+"/socialActions/"+aPost+"/comments",
			reply(404, `{"message":"Unable to obtain activity for urn"}`), reply(201, "", "x-restli-id", "9001"))
		req := connector.CommentRequest{Session: tc.session, Account: tc.actor, RemoteID: aPost, Text: "Slides (PDF) below"}
		_, err := f.Comment(t.Context(), req)
		equal(t, failsAs(t, err, connector.ClassTransient).MaybeApplied, false)
		equal(t, must(f.Comment(t.Context(), req))(t).ID, "9001")
		equalJSON(t, f.last().body, `{"actor":"`+tc.actor+`","object":"`+aPost+`","message":{"text":"Slides (PDF) below"}}`)
	}
}

func TestLocate(t *testing.T) {
	for reference, want := range map[string]string{
		" urn:li:ugcPost:5 ": "urn:li:ugcPost:5",
		"https://www.linkedin.com/feed/update/urn%3Ali%3Ashare%3A7001/?a=b": aPost,
		"https://www.linkedin.com/posts/example_hello-share-7001-AbC_":      aPost,
		"https://www.linkedin.com/posts/example_hello-activity-7002-AbCd":   "",
		"https://example.com/urn:li:share:7001":                             "",
		"urn:li:share:7001x":                                                "",
		"":                                                                  "",
	} {
		got, err := New("test").Locate(t.Context(), connector.LocateRequest{Reference: reference})
		equal(t, got.Post, remotePost(want))
		if want == "" {
			failsAs(t, err, connector.ClassInvalid)
		}
	}
}

func BenchmarkCreateBody(b *testing.B) {
	p := connector.Post{Account: me, Text: benchmarkText}
	b.ReportAllocs()
	for b.Loop() {
		if _, err := defaults.createBody(p, nil); err != nil {
			b.Fatal(err)
		}
	}
}
