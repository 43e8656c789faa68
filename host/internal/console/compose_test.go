package console_test

import (
	"net/http"
	"reflect"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/coretest"
)

func addQueue(h *coretest.Host, cron string) api.Schedule {
	return coretest.Must(h.Schedules.Create(h.T.Context(), coretest.Admin, api.ScheduleInput{Name: "mornings", Cron: cron, TZ: "UTC"}))(h.T)
}

// everything fills in each control of the composer.
func everything(c api.Connection) []string {
	return []string{
		"author", c.ID + " " + coretest.Page, "text", "\r\n  Two\r\nlines & <more> ", "visibility", "friends",
		"file", picture, "file.alt", "A picture", "thumbnail", picture + "!",
		"link.url", "https://example.com/", "link.title", "Title", "link.description", "About it",
		"poll.question", "Which?", "poll.options", "This", "poll.options", "", "poll.options", "That", "poll.days", "7",
		"reshare", "remote-7", "first_comment", "First!", "options", `{"quiet":true}`,
		"when", "at", "tz", "Asia/Kolkata", "not_after", "2000-01-09T00:00", "approval", "on",
	}
}

func TestARefusedFormKeepsEverythingAndAnEditChangesNothingElse(t *testing.T) {
	run(t, func(t *testing.T, h *coretest.Host, c api.Connection) {
		refused := as(h, api.Editor).get("/compose").says("/ 1,234").
			press("Publish now", append(everything(c), "at", "1999-12-31T09:00")...).want(http.StatusUnprocessableEntity, "Time:")
		if at := refused.find("label", "Date and time").LastChild; attr(at, "aria-invalid") != "true" || attr(at, "value") != "1999-12-31T09:00" {
			t.Errorf("the time's control is %v", at.Attr)
		}
		shown := refused.press("Ask for approval", "at", "2000-01-03T16:20").says("Needs approval", "Mon 3 Jan at 10:50")

		p := onlyPost(h)
		want := api.Content{
			Connection: c.ID, Account: coretest.Page, Text: "\n  Two\nlines & <more> ", Visibility: "friends",
			Media: []api.Attachment{{ID: p.Media[0].ID, Alt: "A picture"}},
			Link:  &api.Link{URL: "https://example.com/", Title: "Title", Description: "About it", Thumbnail: p.Link.Thumbnail},
			Poll:  &api.Poll{Question: "Which?", Options: []string{"This", "That"}, Days: 7}, Reshare: "remote-7", FirstComment: "First!",
			Options: []byte(`{"quiet":true}`),
		}
		if !reflect.DeepEqual(p.Content, want) || p.NotAfter.Format(time.RFC3339) != "2000-01-08T18:30:00Z" {
			t.Errorf("the post is %+v, want %+v", p, want)
		}
		if shown.by.get("/media/"+p.Link.Thumbnail).body != picture+"!" {
			t.Error("the link has another picture")
		}

		shown.follow("Edit").press("Ask for approval").says("Saved.")
		if again := onlyPost(h); !reflect.DeepEqual(again.Content, want) || !again.At.Equal(p.At) || !again.NotAfter.Equal(p.NotAfter) || again.TZ != p.TZ || again.State != p.State {
			t.Errorf("saving it unchanged gave %+v, want %+v", again, p)
		}
	})
}

func TestEachWayOfSending(t *testing.T) {
	for name, test := range map[string]struct {
		button string
		typed  []string
		state  api.PostState
		at     string
	}{
		"now":           {"Publish now", []string{"at", "2000-01-05T10:00"}, api.Published, "Jan 1 00:00"},
		"at a time":     {"Publish now", []string{"when", "at", "at", "2000-01-05T10:00"}, api.Scheduled, "Jan 5 10:00"},
		"in a queue":    {"Publish now", []string{"when", "queue"}, api.Scheduled, "Jan 1 09:00"},
		"a timed draft": {"Save as draft", []string{"when", "at", "at", "2000-01-05T10:00"}, api.Draft, "Jan 5 10:00"},
		"for approval":  {"Publish now", []string{"when", "queue", "approval", "on"}, api.PendingApproval, "Jan 1 09:00"},
	} {
		t.Run(name, func(t *testing.T) {
			run(t, func(t *testing.T, h *coretest.Host, _ api.Connection) {
				addQueue(h, "0 9 * * *")
				admin(h).get("/compose").press(test.button, append(test.typed, "text", "Hello")...).says("Saved.")
				h.Pass(time.Second)
				if p := onlyPost(h); p.State != test.state || p.At.Format("Jan 2 15:04") != test.at {
					t.Errorf("the post is %s at %v", p.State, p.At)
				}
			})
		})
	}
}

func TestNothingIsSentByEnterABlankTimeOrARefusedFile(t *testing.T) {
	run(t, func(t *testing.T, h *coretest.Host, _ api.Connection) {
		form := admin(h).get("/compose")
		first := textOf(elements(form.part("composer").root, "button")[0])
		form.press(first, "text", "Hello", "when", "at", "at", "2000-03-05T10:00").says("It goes out on Sun 5 Mar at 10:00", "token expires on 1 Mar 2000")
		form.press("Publish now", "text", "Hello", "when", "at").want(http.StatusUnprocessableEntity, "choose a date and a time", "Hello")
		form.press("Publish now", "reshare", "remote-1", "when", "at").want(http.StatusUnprocessableEntity, "choose a date").part("checks").
			want(http.StatusUnprocessableEntity, "Text is blank").lacks("choose a date")
		form.press("Publish now", "text", "Hello", "options", "{").want(http.StatusUnprocessableEntity, "JSON object", "Hello")
		form.press("Publish now", "text", "Hello", "file", strings.Repeat("x", 2000)).want(http.StatusUnprocessableEntity, "was not attached", "Hello")
		if all := allPosts(h); len(all) > 0 {
			t.Errorf("there are posts: %+v", all)
		}
	}, func(h *coretest.Host) { h.Settings.Limits.MediaSize = 1000 })
}

func TestAFormSentTwiceMakesOnePost(t *testing.T) {
	run(t, func(t *testing.T, h *coretest.Host, _ api.Connection) {
		form := admin(h).get("/compose")
		landed := make([]string, 4)
		var clicks sync.WaitGroup
		for i := range landed {
			clicks.Go(func() { landed[i] = form.press("Publish now", "text", "Hello", "file", picture).Request.URL.Path })
		}
		clicks.Wait()
		for _, path := range landed {
			if want := "/posts/" + onlyPost(h).ID; path != want {
				t.Errorf("a click led to %s, want %s", path, want)
			}
		}
		form.press("Publish now", "text", "Hello", "file", picture+" of another kind").says("Saved.")
		if n := len(allPosts(h)); n != 2 {
			t.Errorf("going back and sending another picture left %d posts", n)
		}
	})
}

func TestFilesCanBeMovedAndRemoved(t *testing.T) {
	run(t, func(t *testing.T, h *coretest.Host, _ api.Connection) {
		admin(h).get("/compose").press("Update the preview", "file", picture+"1", "file", picture+"2", "file", picture+"3").
			press("Move up", "media.alt", "one", "media.alt", "two", "media.alt", "three").press("Remove").press("Save as draft").says("Draft")
		if m := onlyPost(h).Media; len(m) != 2 || m[0].Alt != "one" || m[1].Alt != "three" {
			t.Errorf("the post has %+v", m)
		}
	})
}

func TestAnEditOverSomeoneElsesIsRefusedOnceAndKept(t *testing.T) {
	run(t, func(t *testing.T, h *coretest.Host, c api.Connection) {
		p := scheduled(h, c, "First", "2000-01-02T10:00:30Z")
		form := admin(h).get("/posts/" + p.ID + "/edit")
		coretest.Must(h.Posts.Edit(t.Context(), coretest.Admin, p.ID, api.PostPatch{Text: new("Theirs")}, 0))(t)
		refused := form.press("Schedule", "text", "Mine").want(http.StatusPreconditionFailed, "changed while you were editing", "Mine")
		if text := h.Post(p.ID).Text; text != "Theirs" {
			t.Fatalf("the text is %q", text)
		}
		refused.press("Schedule").says("Saved.")
		h.Pass(48 * time.Hour)
		h.WantTimeline("2 10:00:30 Mine")

		refused.by.get("/posts/"+p.ID).follow("Edit").lacks("Save as draft").press("Save the edit", "text", "Mended").says("Mended")
		h.WantTimeline("2 10:00:30 Mended")
	})
}

func TestARefusedTimeGetsAdviceThatTheFormCanFollow(t *testing.T) {
	run(t, func(t *testing.T, h *coretest.Host, _ api.Connection) {
		h.Pass(24 * time.Hour)
		for at, advice := range map[string]string{
			"2000-01-01T09:00": "Time: it has passed; choose a later one, or Now.",
			"2000-03-26T02:30": "does not exist in Europe/Berlin, as the clocks go forward; choose another time, or give it in UTC.",
			"2000-10-29T02:30": "happens twice in Europe/Berlin, as the clocks go back; choose another time, or give it in UTC.",
		} {
			admin(h).get("/compose").press("Publish now", "text", "Hello", "when", "at", "at", at, "tz", "Europe/Berlin").
				want(http.StatusUnprocessableEntity, advice)
		}
	})
}
