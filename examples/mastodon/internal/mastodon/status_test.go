package mastodon

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/postern/postern/connector"
)

// prepare takes every step of an upload, and returns the waits between them.
func (f *fixture) prepare(post connector.Post, checkpoint []byte) (_ []byte, waits []time.Duration, err error) {
	for range 20 {
		res, err := f.Prepare(f.t.Context(), connector.PrepareRequest{Session: session, Post: post, Checkpoint: checkpoint})
		if err != nil || res.Done {
			return res.Checkpoint, waits, err
		}
		checkpoint, waits = res.Checkpoint, append(waits, res.Wait)
	}
	return nil, waits, fmt.Errorf("not done after %d steps", len(waits))
}

func TestPublishAsWritten(t *testing.T) {
	f := newFixture(t)
	images := [][]byte{gifBytes(t), pngBytes(t)}
	post := connector.Post{
		Text: "a\\b <c> & \"d\" (e) #tag 🚀\nnext", Visibility: "unlisted",
		Options: []byte(`{"spoiler_text": "Food", "language": "pt"}`),
		Media:   []connector.Media{file("image/gif", images[0], "Moving \"dot\"\n–"), file("image/png", images[1], "")},
	}
	_, err := f.Publish(t.Context(), connector.PublishRequest{Session: session, Post: post})
	wantClass(t, err, connector.ClassNotReady, "0 of 2")

	checkpoint, waits, err := f.prepare(post, nil)
	must(t, err)
	if want := []time.Duration{pollEvery, pollEvery, 0}; !slices.Equal(waits, want) {
		t.Errorf("waited %v, want %v", waits, want)
	}
	res, err := f.Publish(t.Context(), connector.PublishRequest{Session: session, Post: post, Checkpoint: checkpoint, Key: "k"})
	must(t, err)

	got := f.statuses()[0]
	if got.Text != post.Text || got.Visibility != "unlisted" || got.SpoilerText != "Food" || got.Language != "pt" || len(got.Media) != 2 {
		t.Fatalf("the server has %+v", got)
	}
	for i, m := range got.Media {
		if m.Description != post.Media[i].Alt || m.SHA256 != fmt.Sprintf("%x", sha256.Sum256(images[i])) {
			t.Errorf("media[%d] arrived as %+v", i, m)
		}
	}
	if res.Post.ID != "urn:mastodon:mastodon.example:status:"+got.ID || res.Post.URL != got.URL || res.RequestID == "" {
		t.Errorf("got %+v for %+v", res, got)
	}

	_, err = f.Delete(t.Context(), connector.DeleteRequest{Session: session, RemoteID: "urn:mastodon:other.example:status:" + got.ID})
	wantClass(t, err, connector.ClassInvalid, "is not a status")
	_, err = f.Delete(t.Context(), connector.DeleteRequest{Session: session, RemoteID: res.Post.ID})
	must(t, err)
	if left := f.statuses(); len(left) != 0 {
		t.Errorf("after Delete, the server has %+v", left)
	}
}

func TestResendIsSafeThroughoutTheWindow(t *testing.T) {
	for _, fault := range []string{`{"after_commit": true, "status": 500}`, `{"after_commit": true}`, `{"status": 503}`} {
		f := newFixture(t)
		req := connector.PublishRequest{Session: session, Post: connector.Post{Text: "Once"}, Key: "k"}
		f.inject(fault)
		_, err := f.Publish(t.Context(), req)
		if e := wantClass(t, err, connector.ClassTransient, ""); !e.MaybeApplied {
			t.Errorf("%s: the outcome is not reported as unknown", fault)
		}

		for _, c := range []struct {
			after time.Duration
			want  int
		}{{resendWindow, 1}, {time.Hour, 2}} {
			f.advance(c.after)
			_, err = f.Publish(t.Context(), req)
			must(t, err)
			if got := len(f.statuses()); got != c.want {
				t.Errorf("%s: a resend %s later leaves %d statuses, want %d", fault, c.after, got, c.want)
			}
		}
	}
}

func TestRateLimitSaysWhenItEnds(t *testing.T) {
	f := newFixture(t)
	req := connector.PublishRequest{Session: session, Post: connector.Post{Text: "Hello"}}
	f.inject(`{"status": 503}`)
	_, err := f.Publish(t.Context(), req)
	if e := wantClass(t, err, connector.ClassTransient, "503"); !e.RetryAt.IsZero() {
		t.Errorf("a 503 waits for the rate limit's reset at %s", e.RetryAt)
	}
	for range 299 {
		_, err = f.Check(t.Context(), connector.CheckRequest{Session: session})
		must(t, err)
	}
	_, err = f.Publish(t.Context(), req)
	if e := wantClass(t, err, connector.ClassRateLimited, "429"); !e.RetryAt.Equal(epoch.Add(4 * time.Minute)) {
		t.Errorf("RetryAt is %s, want the end of the five minutes", e.RetryAt)
	}
}

func TestBadImageFailsWithTheServersReason(t *testing.T) {
	for want, image := range map[string]connector.Media{
		"media[0]: Mastodon answered 422: Validation failed": file("image/png", []byte("not a picture"), ""),
		"media[0]: Mastodon answered 422: Error processing":  file("image/gif", []byte("GIF89a"), ""),
	} {
		_, _, err := newFixture(t).prepare(connector.Post{Media: []connector.Media{image}}, nil)
		wantClass(t, err, connector.ClassMediaFailed, want)
	}
}

func TestUploadStartsOverOnceTheServerHasClearedIt(t *testing.T) {
	f := newFixture(t)
	post := connector.Post{Media: []connector.Media{file("image/gif", gifBytes(t), "")}}
	first, err := f.Prepare(t.Context(), connector.PrepareRequest{Session: session, Post: post})
	must(t, err)
	f.advance(25 * time.Hour)

	checkpoint, _, err := f.prepare(post, first.Checkpoint)
	must(t, err)
	_, err = f.Publish(t.Context(), connector.PublishRequest{Session: session, Post: post, Checkpoint: checkpoint})
	must(t, err)
	if got := f.statuses()[0]; len(got.Media) != 1 || got.Visibility != "public" {
		t.Errorf("the server has %+v", got)
	}
}
