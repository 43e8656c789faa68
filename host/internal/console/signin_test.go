package console_test

import (
	"encoding/json"
	"net/http"
	"net/url"
	"path"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/coretest"
	"github.com/postern/postern/host/internal/server"
	"github.com/postern/postern/host/internal/signin"
	"github.com/postern/postern/internal/storage"
)

// link asks the API for a link, as `postern console` does.
func link(h *coretest.Host, key, tenant string) string {
	h.T.Helper()
	v := stranger(h)
	v.header = http.Header{"Authorization": {"Bearer " + key}, api.TenantHeader: {tenant}}
	var made api.ConsoleLink
	if err := json.Unmarshal([]byte(v.post("/v1/console/links", nil).want(http.StatusCreated).body), &made); err != nil {
		h.T.Fatal(err)
	}
	return made.URL
}

func (v *visitor) signedIn() bool { return v.get("/").Request.URL.Path == "/" }

func TestALinkSignsInOnceAsItsCaller(t *testing.T) {
	coretest.Run(t, func(t *testing.T, h *coretest.Host) {
		acme := coretest.Must(h.Tenants.Create(t.Context(), coretest.Admin, api.TenantInput{Name: "acme"}))(t)
		stranger(h).get(link(h, coretest.AdminKey, "acme")).says("Admin · acme")

		address := link(h, newKey(h, acme.ID, api.Viewer).Key, "")
		stranger(h).get(address).says("the-viewer", "Viewer · acme")
		stranger(h).get(address).want(http.StatusUnauthorized, "has been used or has expired")

		var admitted atomic.Int32
		var racers sync.WaitGroup
		address = link(h, coretest.AdminKey, "")
		for range 6 {
			v := stranger(h)
			racers.Go(func() {
				if v.get(address).StatusCode == http.StatusOK {
					admitted.Add(1)
				}
			})
		}
		if racers.Wait(); admitted.Load() != 1 {
			t.Errorf("one link admitted %d visitors", admitted.Load())
		}
	})
}

func TestAPreviewerDoesNotSpendALink(t *testing.T) {
	coretest.Run(t, func(t *testing.T, h *coretest.Host) {
		address := link(h, coretest.AdminKey, "")
		previewer, prefetcher := stranger(h), stranger(h)
		previewer.Jar = nil
		previewer.get(address).want(http.StatusUnauthorized, "needs cookies")
		prefetcher.header.Set("Sec-Purpose", "prefetch")
		prefetcher.get(address).want(http.StatusForbidden)
		stranger(h).send(http.MethodHead, address, "", nil).want(http.StatusForbidden)
		stranger(h).get(address).says("Sign out")
	})
}

// stored is every record of the console's, as text.
func stored(h *coretest.Host) string {
	var all strings.Builder
	err := h.DB.Snapshot(h.T.Context(), func(w storage.Write) error {
		if strings.HasPrefix(w.Collection, "console_") {
			all.WriteString(w.ID + string(w.Value))
		}
		return nil
	})
	if err != nil {
		h.T.Fatal(err)
	}
	return all.String()
}

func TestLinksAndSessionsAreHashedOutliveARestartAndExpire(t *testing.T) {
	coretest.Run(t, func(t *testing.T, h *coretest.Host) {
		v, address := admin(h), link(h, coretest.AdminKey, "")
		session := coretest.Must(h.SignIn.WithKey(t.Context(), coretest.AdminKey, ""))(t)
		for _, secret := range []string{coretest.AdminKey, path.Base(address), session} {
			if records := stored(h); records == "" || strings.Contains(records, secret) {
				t.Errorf("the store has %q; want hashes only", records)
			}
		}
		coretest.Refusal(h.SignIn.Caller(t.Context(), path.Base(address)))(t, http.StatusUnauthorized, "not signed in")

		h.Restart(signin.LinkLife)
		stranger(h).get(address).want(http.StatusUnauthorized, "expired")
		if v.Transport = (direct{server.Handler(h.Core)}); !v.signedIn() {
			t.Error("a restart ended the session")
		}
		h.Pass(signin.SessionLife - signin.LinkLife)
		coretest.Refusal(h.SignIn.Caller(t.Context(), session))(t, http.StatusUnauthorized, "not signed in")
		if records := stored(h); records != "" {
			t.Errorf("the store still has %s", records)
		}
	})
}

func TestASessionEndsWithItsKeyItsTenantOrSigningOut(t *testing.T) {
	coretest.Run(t, func(t *testing.T, h *coretest.Host) {
		key := newKey(h, access.DefaultTenant, api.Owner)
		revoked, address := signIn(h, key.Key), link(h, key.Key, "")
		form := revoked.get("/schedules")
		if err := h.Tenants.RevokeKey(t.Context(), coretest.Admin, key.ID); err != nil {
			t.Fatal(err)
		}
		form.press("Add the schedule", "name", "q", "cron", "@daily").want(http.StatusUnauthorized, "nothing was done")
		stranger(h).get(address).want(http.StatusUnauthorized, "revoked")

		coretest.Must(h.Tenants.Create(t.Context(), coretest.Admin, api.TenantInput{Name: "acme"}))(t)
		evicted := stranger(h).get("/").press("Sign in", "key", coretest.AdminKey, "tenant", "acme").says("Admin · acme").by
		if err := h.Tenants.Remove(t.Context(), coretest.Admin, "acme"); err != nil {
			t.Fatal(err)
		}

		left, copied := admin(h), stranger(h)
		home := coretest.Must(url.Parse(left.base))(t)
		if copied.Jar.SetCookies(home, left.Jar.Cookies(home)); !copied.signedIn() {
			t.Fatal("a copy of the cookie does not sign in")
		}
		left.get("/").press("Sign out").says("You are signed out")

		for name, v := range map[string]*visitor{"a revoked key": revoked, "a removed tenant": evicted, "signing out": copied} {
			if v.signedIn() {
				t.Errorf("a session outlived %s", name)
			}
		}
		h.Pass(5 * time.Minute)
	})
}

func TestSigningInLeadsBackButNeverAway(t *testing.T) {
	coretest.Run(t, func(t *testing.T, h *coretest.Host) {
		refused := stranger(h).get("/calendar?view=week").press("Sign in", "key", "a-wrong-key").want(http.StatusUnauthorized, "unknown")
		if strings.Contains(refused.body, "a-wrong-key") {
			t.Error("the page repeats the key")
		}
		if got := refused.press("Sign in", "key", coretest.AdminKey).Request.URL.RequestURI(); got != "/calendar?view=week" {
			t.Errorf("signing in led to %s", got)
		}
		for _, next := range []string{"https://other.test/", "//other.test", `/\other.test`, "/\t/other.test", "javascript:1"} {
			if got := stranger(h).get("/signin?next="+url.QueryEscape(next)).press("Sign in", "key", coretest.AdminKey).Request.URL; got.String() != h.Settings.PublicURL+"/" {
				t.Errorf("next=%q led to %s", next, got)
			}
		}
	})
}

func TestCookiesAreHiddenFromScriptAndSecureOverHTTPS(t *testing.T) {
	for public, secure := range map[string]bool{"http://postern.test": false, "https://postern.test": true} {
		coretest.Run(t, func(t *testing.T, h *coretest.Host) {
			v := stranger(h)
			v.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
			c := v.post("/signin", url.Values{"key": {coretest.AdminKey}}).want(http.StatusSeeOther).Cookies()[0]
			if !c.HttpOnly || c.SameSite != http.SameSiteLaxMode || c.Secure != secure || strings.HasPrefix(c.Name, "__Host-") != secure {
				t.Errorf("at %s the cookie is %s", public, c)
			}
			v.get("/").says("Sign out")
		}, func(h *coretest.Host) { h.Settings.PublicURL = public })
	}
}
