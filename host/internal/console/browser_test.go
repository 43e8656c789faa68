package console_test

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"image"
	"image/png"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/coretest"
	"github.com/postern/postern/internal/rig"
)

// browser is Chromium, with one tab.
type browser struct {
	t   *testing.T
	ctx context.Context
}

func newBrowser(t *testing.T) browser {
	path, err := exec.LookPath("chromium")
	if err != nil {
		if os.Getenv("POSTERN_TEST_REQUIRE_ALL") == "1" {
			t.Fatal(err)
		}
		t.Skip("Chromium is not installed, so the console is not tested in a browser")
	}
	// Not t.TempDir: Chromium's children may still be writing as the test ends.
	home := coretest.Must(os.MkdirTemp("", "postern-browser-"))(t)
	t.Cleanup(func() { _ = os.RemoveAll(home) })
	options := []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(path), chromedp.UserDataDir(filepath.Join(home, "profile")), chromedp.WindowSize(1280, 1400),
		chromedp.Env("HOME="+home, "XDG_CONFIG_HOME="+home, "XDG_CACHE_HOME="+home, "TZ=Asia/Tokyo"), chromedp.WSURLReadTimeout(rig.Patience),
	}
	for flag := range strings.FieldsSeq("headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update disable-sync") {
		options = append(options, chromedp.Flag(flag, true))
	}
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox)
	}
	ctx, quit := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(quit)
	ctx, closeTab := chromedp.NewContext(ctx)
	t.Cleanup(closeTab)
	if err := chromedp.Do(ctx); err != nil {
		t.Fatal(err)
	}
	return browser{t, ctx}
}

func (b browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, rig.Patience)
	defer cancel()
	if err := chromedp.Do(ctx, steps...); err != nil {
		b.fail(err)
	}
}

func (b browser) fail(err error) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, 10*time.Second)
	defer cancel()
	shown, _ := chromedp.Run(ctx, chromedp.Evaluate[string]("location.href + '\\n' + document.body.innerText"))
	b.t.Fatalf("%v\nat %s", err, shown)
}

// await waits until a page has loaded of which an expression is true.
func (b browser) await(expression string) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, rig.Patience)
	defer cancel()
	err := rig.Await(ctx, expression, func() (bool, error) {
		// Between two pages there is nothing to ask, which is no failure.
		ok, _ := chromedp.Run(ctx, chromedp.Evaluate[bool]("document.readyState === 'complete' && Boolean("+expression+")"))
		return ok, nil
	})
	if err != nil {
		b.fail(err)
	}
}

func (b browser) sees(selector, text string) {
	b.t.Helper()
	b.await(fmt.Sprintf("document.querySelector(%q).innerText.includes(%q)", selector, text))
}

func click(selector string) chromedp.Action[chromedp.Void] {
	return chromedp.Click(chromedp.CSS(selector))
}

func write(selector, text string) chromedp.Action[chromedp.Void] {
	return chromedp.SendKeys(chromedp.CSS(selector), text)
}

func TestFromNothingToPublishedInABrowser(t *testing.T) {
	b, ctx, dir := newBrowser(t), t.Context(), t.TempDir()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	must(rig.Build(ctx, dir))
	sim := coretest.Must(rig.StartSim(dir))(t)
	t.Cleanup(sim.Close)
	// Under another name the platform is another site, as it is in life.
	host := rig.NewHost(dir, filepath.Join(dir, "host"), strings.Replace(sim.URL, "127.0.0.1", "localhost", 1))
	must(host.Start(ctx))
	t.Cleanup(host.Kill)

	t.Log("sign in, add an app and connect")
	link := coretest.Must(host.Client.CreateConsoleLink(ctx))(t)
	b.do(chromedp.Navigate(link.URL))
	b.sees(".account", "Times in Asia/Tokyo")
	b.do(write("[name=client_id]", rig.MemberApp.ClientID), write("[name=client_secret]", rig.MemberApp.ClientSecret+"\r"))
	b.sees("#notice", "Added the app")
	b.do(click("[action='/connections'] button"))
	b.sees("h1", "would like to use your account")
	b.do(click("#allow"))
	b.sees("#notice", "is connected")

	t.Log("compose with an image")
	var chart bytes.Buffer
	must(png.Encode(&chart, image.NewGray(image.Rect(0, 0, 640, 360))))
	file := filepath.Join(dir, "chart.png")
	must(os.WriteFile(file, chart.Bytes(), 0o600))
	const text, alt = "Q3 (est.) <b>up</b> 🎉 #results", "A chart"
	b.do(click("a.new"))
	b.sees("#count", "0 / 3,000")
	b.do(write("[name=text]", text))
	b.sees("#count", "31 / 3,000") // LinkedIn counts the emoji as two.
	b.sees("#verdict b", "#results")
	b.do(chromedp.SetUploadFiles(chromedp.CSS("[name=file]"), []string{file}))
	b.await("document.querySelector('#verdict img').naturalWidth === 640")
	b.do(write("[name='media.alt']", alt), click("[name=approval]"))
	b.sees("#verdict", "Alt text: "+alt)
	b.sees("#send", "Ask for approval")
	b.do(chromedp.DoubleClick(chromedp.CSS("#send")))
	b.sees("h1", "Needs approval")

	t.Log("a button that opens a question stays where it is")
	const reject = "document.querySelector('.ask-first > summary')"
	b.await("window.place = JSON.stringify(" + reject + ".getBoundingClientRect())")
	b.do(click(".ask-first > summary"))
	b.await("document.querySelector('[name=reason]').checkVisibility() && window.place === JSON.stringify(" + reject + ".getBoundingClientRect())")
	b.do(click(".ask-first > summary"))

	t.Log("approve, and see it published without reloading")
	b.do(click("[action$='/approve'] button"))
	b.sees("h1", "Published")
	var sent []rig.SimPost
	for p, err := range host.Client.Posts(api.PostFilter{}).All(ctx) {
		must(err)
		sent = append(sent, rig.SimPost{})
		must(sim.Do(ctx, http.MethodGet, "/sim/posts/"+p.RemoteID, "", &sent[len(sent)-1]))
	}
	if len(sent) != 1 || sent[0].Text != text || len(sent[0].Media) != 1 || sent[0].Media[0].Alt != alt ||
		sent[0].Media[0].SHA256 != fmt.Sprintf("%x", sha256.Sum256(chart.Bytes())) {
		t.Fatalf("readers see %+v", sent)
	}

	t.Log("replay a dead letter")
	must(sim.Do(ctx, http.MethodPost, "/sim/faults", `{"method": "POST", "path": "/rest/posts", "times": 1, "status": 422}`, nil))
	b.do(click("a.new"))
	b.sees("h1", "New post")
	b.do(write("[name=text]", "Second try"))
	b.sees("#checks", "It goes out now")
	b.do(click("#send"))
	b.sees("h1", "Failed")
	b.do(click("nav [href='/dead-letters']"))
	b.sees(".letters", "Second try")
	b.do(click("[data-tick]"), click(".bar .primary"))
	b.sees("#notice", "Replayed 1 dead letter")
	b.do(click("nav [href='/posts']"))
	b.sees(".rows", "Second try")
	b.do(click("a.row"))
	b.sees("h1", "Published")
	b.sees(".timeline", "Replayed")

	t.Log("every page fits a phone")
	b.do(chromedp.EmulateViewport(360, 740))
	for _, address := range append(lists, "/compose") {
		b.do(chromedp.Navigate(host.URL + address))
		b.await("getComputedStyle(document.querySelector('.side')).position === 'static' && document.documentElement.scrollWidth <= innerWidth")
	}
}
