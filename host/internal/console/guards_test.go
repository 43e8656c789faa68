package console_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/coretest"
)

// actions gives the least role for each form's address. None of the ids exists.
var actions = map[string]api.Role{
	"/compose": api.Editor, "/posts/x/edit": api.Editor, "/posts/x/cancel": api.Editor, "/posts/x/delete": api.Editor,
	"/schedules": api.Editor, "/schedules/x/edit": api.Editor, "/schedules/x/pause": api.Editor, "/schedules/x/remove": api.Editor,
	"/posts/x/approve": api.Approver, "/posts/x/reject": api.Approver, "/posts/x/resolve": api.Approver,
	"/dead-letters/replay": api.Approver, "/dead-letters/discard": api.Approver,
	"/connections": api.Owner, "/connections/x/check": api.Owner, "/connections/x/approval": api.Owner, "/connections/x/remove": api.Owner,
	"/apps": api.Owner, "/apps/x/secret": api.Owner, "/apps/x/remove": api.Owner,
	"/zone": api.Viewer,
}

var lists = []string{"/", "/calendar", "/calendar?view=week", "/posts", "/connections", "/dead-letters", "/schedules"}

// furnish gives a host one of everything, saying text wherever a person can, and
// returns the addresses of its pages.
func furnish(h *coretest.Host, c api.Connection, text string) []string {
	t, ctx := h.T, h.T.Context()
	coretest.Must(h.Connections.Edit(ctx, coretest.Admin, c.ID, api.ConnectionPatch{Name: &text}))(t)
	rich := coretest.Text(c, text)
	rich.Approval, rich.FirstComment, rich.Reshare, rich.Media = true, text, text, h.Attach(picture)
	rich.Media[0].Alt, rich.Media[0].Title = text, text
	rich.Link, rich.Poll = &api.Link{URL: "javascript:alert(1)", Title: text, Description: text}, &api.Poll{Question: text, Options: []string{text}}
	rejected := coretest.Must(h.Posts.Reject(ctx, coretest.Admin, pending(h, c, text).ID, api.Rejection{Reason: text}))(t)
	for _, in := range []api.ScheduleInput{{Name: "queue"}, {Name: "weekly", Post: new(coretest.Text(c, text))}} {
		in.Cron, in.TZ = "0 9 * * SUN", "UTC"
		coretest.Must(h.Schedules.Create(ctx, coretest.Admin, in))(t)
	}
	pages := append([]string{}, lists...)
	for _, p := range []api.Post{fail(h, c, text), lose(h, c, text), h.Submit(rich), rejected, scheduled(h, c, text, coretest.In(time.Hour)), h.Submit(coretest.Text(c, text))} {
		pages = append(pages, "/posts/"+p.ID)
	}
	h.Pass(time.Second)
	return pages
}

func TestEachRoleIsOfferedWhatItMayDoAndRefusedTheRest(t *testing.T) {
	run(t, func(t *testing.T, h *coretest.Host, c api.Connection) {
		pages := furnish(h, c, "Hello")
		for _, role := range []api.Role{api.Viewer, api.Editor, api.Approver, api.Owner} {
			v, offered := as(h, role), map[string]bool{}
			for _, address := range pages {
				for _, n := range elements(v.get(address).says().root, "form", "button", "a") {
					target, _, _ := strings.Cut(attr(n, "action")+attr(n, "formaction")+attr(n, "href"), "?")
					if parts := strings.Split(target, "/"); len(parts) == 4 {
						target = "/" + parts[1] + "/x/" + parts[3]
					}
					if n.Data != "a" || target == "/compose" || target == "/posts/x/edit" {
						offered[target] = true
					}
				}
			}
			for action, least := range actions {
				may := access.Caller{Role: role}.Can(access.Action{Role: least})
				if offered[action] != may {
					t.Errorf("%s is offered %s: %t", role, action, offered[action])
				}
				if status := v.post(action, nil).StatusCode; (status == http.StatusForbidden) == may || status >= 500 {
					t.Errorf("%s got %d from %s", role, status, action)
				}
			}
		}
		for action := range actions {
			stranger(h).post(action, nil).want(http.StatusUnauthorized)
		}
		for _, address := range append(pages, "/compose", "/media/x") {
			stranger(h).get(address).says("API key").lacks("Hello")
		}
	})
}

func TestAnotherTenantSeesAndChangesNothing(t *testing.T) {
	run(t, func(t *testing.T, h *coretest.Host, c api.Connection) {
		furnish(h, c, "Secret plan")
		acme := coretest.Must(h.Tenants.Create(t.Context(), coretest.Admin, api.TenantInput{Name: "acme"}))(t)
		v := signIn(h, newKey(h, acme.ID, api.Owner).Key)
		for _, address := range append(lists, "/compose?author="+c.ID, "/calendar?account="+c.ID) {
			v.get(address).says().lacks("Secret plan")
		}
		form := url.Values{"revision": {"1"}, "reason": {"no"}, "remote_id": {"remote-9"}, "do": {"send"}, "when": {"now"}, "text": {"Mine"}, "author": {c.ID}, "app": {c.App}}
		targets := []string{"/compose", "/connections", "/connections/" + c.ID + "/remove", "/apps/" + c.App + "/remove", "/schedules/queue/edit", "/schedules/queue/remove"}
		for _, p := range allPosts(h) {
			v.get("/posts/" + p.ID).want(http.StatusNotFound)
			v.get("/compose?copy=" + p.ID).want(http.StatusNotFound)
			for _, m := range p.Media {
				v.get("/media/" + m.ID).want(http.StatusNotFound)
			}
			for _, verb := range []string{"edit", "approve", "reject", "cancel", "delete", "resolve"} {
				targets = append(targets, "/posts/"+p.ID+"/"+verb)
			}
		}
		form.Set("id", h.Letters()[0].ID)
		for _, target := range append(targets, "/dead-letters/replay", "/dead-letters/discard") {
			v.post(target, form).want(http.StatusNotFound).lacks("Secret plan")
		}
	})
}

func TestAFormFromAnotherSiteDoesNothing(t *testing.T) {
	run(t, func(t *testing.T, h *coretest.Host, c api.Connection) {
		p, v := pending(h, c, "Hello"), admin(h)
		today := v.get("/")
		for _, header := range []http.Header{{"Sec-Fetch-Site": {"cross-site"}}, {"Sec-Fetch-Site": {"same-site"}}, {"Origin": {"https://other.test"}}, {"Origin": {"null"}}} {
			v.header = header
			today.press("Approve").want(http.StatusForbidden, "another site")
			for _, action := range []string{"/signin", "/signout", "/compose"} {
				v.post(action, nil).want(http.StatusForbidden, "another site")
			}
		}
		v.get("/posts/" + p.ID + "/approve?revision=1").want(http.StatusNotFound)
		if state := h.Post(p.ID).State; state != api.PendingApproval {
			t.Fatalf("the post is %s", state)
		}
		v.header = http.Header{"Sec-Fetch-Site": {"same-origin"}, "Origin": {v.base}}
		today.press("Approve").says("Approved.")
	})
}

func TestTextStaysTextAndNoPageHasInlineCode(t *testing.T) {
	const text = `"'></textarea><script>alert(1)</script><img src=x onerror=alert(1)>`
	run(t, func(t *testing.T, h *coretest.Host, c api.Connection) {
		pages, v := furnish(h, c, text), admin(h)
		for _, p := range allPosts(h) {
			pages = append(pages, "/compose?copy="+p.ID)
		}
		for _, address := range append(pages, "/compose?at="+url.QueryEscape(text), "/posts?state="+url.QueryEscape(text[:40])) {
			p := v.get(address)
			if !strings.Contains(textOf(p.root), text[3:40]) {
				t.Errorf("%s does not show the text as it was typed", address)
			}
			if policy := p.Header.Get("Content-Security-Policy"); !strings.HasPrefix(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
				t.Errorf("%s has the policy %q", address, policy)
			}
			for _, n := range elements(p.root) {
				if n.Data == "style" || n.Data == "script" && n.FirstChild != nil {
					t.Errorf("%s has an inline %s", address, n.Data)
				}
				for _, a := range n.Attr {
					foreign := a.Key == "src" && !strings.HasPrefix(a.Val, "/") || a.Key == "href" && strings.HasPrefix(a.Val, "javascript:")
					if foreign || a.Key == "style" || strings.HasPrefix(a.Key, "on") {
						t.Errorf("%s has <%s %s=%q>", address, n.Data, a.Key, a.Val)
					}
				}
			}
		}
	})
}

func TestOnlyAPictureIsShownInline(t *testing.T) {
	run(t, func(t *testing.T, h *coretest.Host, _ api.Connection) {
		v := as(h, api.Viewer)
		for content, want := range map[string]string{
			picture: "image/png",
			`<svg xmlns="http://www.w3.org/2000/svg"><script>alert(1)</script></svg>`: "application/octet-stream",
			"<!doctype html><script>alert(1)</script>":                                "application/octet-stream",
			"%PDF-1.7": "application/octet-stream",
		} {
			p := v.get("/media/" + h.Attach(content)[0].ID).says()
			saved := strings.HasPrefix(p.Header.Get("Content-Disposition"), "attachment")
			if p.body != content || p.Header.Get("Content-Type") != want || saved == (content == picture) || !strings.Contains(p.Header.Get("Content-Security-Policy"), "sandbox") {
				t.Errorf("%q came as %q with %v", content, p.body, p.Header)
			}
		}
	})
}

func TestBadAddressesAndBodiesAreRefusedByName(t *testing.T) {
	run(t, func(t *testing.T, h *coretest.Host, _ api.Connection) {
		v := admin(h)
		for _, address := range []string{"/nothing", "/calendar/x", "/static/", "/static/x.js", "/static/..%2Ftemplates%2Ftoday.html", "/templates/today.html"} {
			v.get(address).want(http.StatusNotFound)
			stranger(h).get(address).want(http.StatusNotFound)
		}
		v.get("/calendar?date=2000-02-30").want(http.StatusUnprocessableEntity, "is not a date")
		v.get("/posts?cursor=x").want(http.StatusUnprocessableEntity, "cursor")
		v.get("/").press("Change", "zone", "Mars/Olympus").want(http.StatusUnprocessableEntity, "is not a time zone")
		long := strings.Repeat("x", 1<<20+1)
		v.post("/schedules", url.Values{"text": {long}}).want(http.StatusRequestEntityTooLarge, "over the limit")
		v.get("/compose").press("Publish now", "text", long).want(http.StatusRequestEntityTooLarge, "over the limit")
		cut := "--b\r\nContent-Disposition: form-data; name=\"do\"\r\n\r\nsend\r\n--b\r\nContent-Disposition: form-data; name=\"text\"\r\n\r\nHalf a po"
		v.send(http.MethodPost, "/compose", "multipart/form-data; boundary=b", strings.NewReader(cut)).want(http.StatusBadRequest, "cut off")
		if all := allPosts(h); len(all) > 0 {
			t.Errorf("refused forms made %+v", all)
		}
	})
}
