package mastodon

import (
	"bytes"
	"encoding/json"
	"image"
	"image/gif"
	"image/png"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/connector/connectortest"
	"github.com/postern/postern/examples/mastodon/internal/sim"
)

var session = connector.Session{
	App:     connector.App{ClientID: sim.ClientID, ClientSecret: sim.ClientSecret, Scopes: []string{"profile", "write:statuses"}},
	Token:   connector.Token{Access: sim.Token},
	Account: "urn:mastodon:mastodon.example:account:" + sim.AccountID,
}

func settings(url string) map[string]string {
	return map[string]string{"server_url": url, "domain": "mastodon.example", "max_characters": "500"}
}

func TestContract(t *testing.T) {
	connectortest.Run(t, connectortest.Suite{
		New:      func() connector.Connector { return New() },
		Platform: sim.New(time.Now),
		Settings: settings,
		Session:  session,
		Post:     connector.Post{Text: "Hello", Media: []connector.Media{file("image/png", pngBytes(t), "A dot")}},
	})
}

// fixture is a connector and a simulator whose clock the test moves.
type fixture struct {
	*Connector
	t       *testing.T
	elapsed atomic.Int64
}

var epoch = time.Date(2027, 2, 10, 12, 1, 0, 0, time.UTC)

func newFixture(t *testing.T) *fixture {
	f := &fixture{t: t}
	server := httptest.NewServer(sim.New(func() time.Time { return epoch.Add(time.Duration(f.elapsed.Load())) }))
	t.Cleanup(server.Close)
	f.Connector = configured(t, settings(server.URL))
	return f
}

func configured(t *testing.T, settings map[string]string) *Connector {
	t.Helper()
	c := New()
	_, err := c.Configure(t.Context(), connector.ConfigureRequest{Settings: settings})
	must(t, err)
	return c
}

func (f *fixture) advance(d time.Duration) { f.elapsed.Add(int64(d)) }

func (f *fixture) inject(fault string) {
	resp, err := http.Post(f.server+"/_sim/faults", "application/json", strings.NewReader(fault))
	must(f.t, err)
	resp.Body.Close()
	if resp.StatusCode != http.StatusNoContent {
		f.t.Fatalf("injecting %s: %s", fault, resp.Status)
	}
}

func (f *fixture) statuses() (all []sim.Status) {
	resp, err := http.Get(f.server + "/_sim/statuses")
	must(f.t, err)
	defer resp.Body.Close()
	must(f.t, json.NewDecoder(resp.Body).Decode(&all))
	return all
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantClass(t *testing.T, err error, class connector.Class, text string) connector.Error {
	t.Helper()
	e := connector.Classify(err)
	if e == nil || e.Class != class || !strings.Contains(e.Message, text) {
		t.Fatalf("got %#v, want class %q and a message with %q", e, class, text)
	}
	return *e
}

func file(mime string, data []byte, alt string) connector.Media {
	return connector.Media{Type: mime, Size: int64(len(data)), Alt: alt, Content: connectortest.Content(data)}
}

func pngBytes(t *testing.T) []byte {
	var b bytes.Buffer
	must(t, png.Encode(&b, image.NewGray(image.Rect(0, 0, 1, 1))))
	return b.Bytes()
}

func gifBytes(t *testing.T) []byte {
	var b bytes.Buffer
	must(t, gif.Encode(&b, image.NewGray(image.Rect(0, 0, 1, 1)), nil))
	return b.Bytes()
}

func TestConfigureRefusesBadSettings(t *testing.T) {
	for _, c := range []struct{ key, value, want string }{
		{"server_url", "", "scheme and a host"},
		{"server_url", "mastodon.example", "scheme and a host"},
		{"server_url", "https://mastodon.example/api", "scheme and a host"},
		{"server_url", "https://mastodon.example?a=b", "scheme and a host"},
		{"server_url", "https://user:password@mastodon.example", "scheme and a host"},
		{"server_url", "http://mastodon.example", "loopback only"},
		{"server_url", "http://127.0.0.1.example", "loopback only"},
		{"server_url", "ftp://127.0.0.1", "must use https"},
		{"domain", "a b", "domain is"},
		{"max_characters", "0", "max_characters is"},
	} {
		s := settings("https://mastodon.example")
		s[c.key] = c.value
		_, err := New().Configure(t.Context(), connector.ConfigureRequest{Settings: s})
		wantClass(t, err, connector.ClassMisconfigured, c.want)
	}
}

func TestLocate(t *testing.T) {
	c := configured(t, map[string]string{"server_url": "https://Mastodon.example/", "max_characters": "500"})
	const urn = "urn:mastodon:mastodon.example:status:42"
	for _, ref := range []string{urn, " 42\n", "https://mastodon.example/@a/42?x=1", "https://mastodon.example/users/a/statuses/42"} {
		res, err := c.Locate(t.Context(), connector.LocateRequest{Reference: ref})
		if err != nil || res.Post.ID != urn || !strings.HasSuffix(res.Post.URL, "/42") {
			t.Errorf("Locate(%q) = %+v, %v", ref, res.Post, err)
		}
	}
	for _, ref := range []string{
		"", "urn:mastodon:other.example:status:42", "urn:mastodon:mastodon.example:account:42",
		"https://other.example/@a/42", "https://mastodon.example/@a@other.example/42", "https://mastodon.example/@a",
	} {
		_, err := c.Locate(t.Context(), connector.LocateRequest{Reference: ref})
		wantClass(t, err, connector.ClassInvalid, "is not a status")
	}
}

func TestTokenStaysWithItsServer(t *testing.T) {
	other := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		t.Errorf("another server got %s %s", r.Method, r.URL)
	}))
	defer other.Close()
	c := configured(t, map[string]string{"server_url": other.URL, "max_characters": "500"})

	_, err := c.Check(t.Context(), connector.CheckRequest{Session: session})
	wantClass(t, err, connector.ClassAuth, "is not an account on")
	_, err = c.Publish(t.Context(), connector.PublishRequest{Session: session, Post: connector.Post{Text: "Hello"}})
	wantClass(t, err, connector.ClassAuth, "is not an account on")
	_, err = c.Revoke(t.Context(), connector.RevokeRequest{Session: session})
	wantClass(t, err, connector.ClassAuth, "is not an account on")
}
