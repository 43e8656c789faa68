package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/internal/rig"
)

const page = "urn:li:organization:1001"

var bin string

func TestMain(m *testing.M) {
	var err error
	if bin, err = os.MkdirTemp("", "postern-bin-"); err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(bin)
	if err := rig.Build(context.Background(), bin); err != nil {
		log.Panic(err)
	}
	m.Run()
}

// world is a host with one connection to a simulator.
type world struct {
	sim        *rig.Sim
	host       *rig.Host
	connection string
	options    options
	out        strings.Builder
}

// start connects a member, or with an account, a member who may post as that page.
func start(t *testing.T, account, linkedInAPI string) *world {
	t.Parallel()
	sim, err := rig.StartSim(bin)
	must(t, err)
	t.Cleanup(sim.Close)
	host := rig.NewHost(bin, t.TempDir(), sim.URL)
	host.Env["POSTERN_PLUGINS_LINKEDIN_SETTINGS_API"] = linkedInAPI
	must(t, host.Start(t.Context()))
	t.Cleanup(host.Kill)
	app := rig.MemberApp
	if account != "" {
		app = rig.PagesApp
	}
	_, err = host.Client.CreateApp(t.Context(), app)
	must(t, err)
	connection, err := host.Connect(t.Context(), app.Name, "")
	must(t, err)
	return &world{sim: sim, host: host, connection: connection.ID, options: options{account: account, patience: rig.Patience, finderWait: time.Millisecond}}
}

func (w *world) run(ctx context.Context, typed io.Reader) error {
	return run(ctx, w.host.Client, w.options, newPerson(typed, &w.out))
}

func (w *world) expectPosts(t *testing.T, wantMade, wantLeft int) {
	t.Helper()
	var posts []rig.SimPost
	must(t, w.sim.Do(t.Context(), http.MethodGet, "/sim/posts", "", &posts))
	made, left := len(posts), len(slices.DeleteFunc(posts, func(p rig.SimPost) bool { return p.Deleted }))
	if made != wantMade || left != wantLeft {
		t.Errorf("%d posts were made and %d left, want %d and %d\n%s", made, left, wantMade, wantLeft, &w.out)
	}
}

func TestVerdicts(t *testing.T) {
	const resend = `"method":"POST","path":"/rest/posts","skip":1,`
	const edit = `"method":"POST","path":"/rest/posts/*",`
	// want has a mark for each assumption in order: + holds, ! fails, ? not checked.
	for name, c := range map[string]struct {
		account, api, settings, fault, answer, want string
		twins, left                                 int
	}{
		"a member":                  {want: "++??++++++"},
		"a page":                    {account: page, want: "++++++++++"},
		"the older API":             {api: "ugc", want: "++??++??++"},
		"404 for a second delete":   {settings: `{"delete_again_not_found":true}`, want: "++??++++++"},
		"no duplicate check":        {settings: `{"duplicate_check":false}`, want: "!???++++++", twins: 1},
		"a refusal with no name":    {fault: resend + `"status":422,"body":"Duplicate post"`, want: "+!??++++++"},
		"a refusal of another post": {fault: resend + `"status":422,"body":"duplicate of urn:li:share:1"`, want: "+!??++++++"},
		"a throttled resend":        {fault: resend + `"status":429`, want: "????++++++"},
		"a slow finder":             {account: page, settings: `{"finder_lag":"1h"}`, want: "++!?++++++"},
		"no comments":               {fault: `"path":"*/comments","status":403`, want: "++??!+++++"},
		"text that readers see cut": {answer: "no", want: "++??+!++++"},
		"no edits":                  {fault: edit + `"status":400`, want: "++??++!?++"},
		"escapes that count":        {fault: edit + `"skip":1,"status":400`, want: "++??+++!++"},
		"a first delete refused":    {fault: `"method":"DELETE","times":1,"status":400`, want: "++??++++!?"},
		"a second delete refused":   {fault: `"method":"DELETE","skip":1,"status":400`, want: "++??+++++!"},
		"every delete refused":      {fault: `"method":"DELETE","status":400`, want: "++??++++!?", left: 1},
		"a twin with no name": {
			settings: `{"duplicate_check":false}`, fault: resend + `"phase":"after","action":"no_id"`, want: "!???++++++", twins: 1, left: 1,
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := start(t, c.account, c.api)
			must(t, w.sim.Do(t.Context(), http.MethodPatch, "/sim/settings", cmp.Or(c.settings, "{}"), nil))
			if c.fault != "" {
				must(t, w.sim.Do(t.Context(), http.MethodPost, "/sim/faults", "{"+c.fault+"}", nil))
			}
			err := w.run(t.Context(), strings.NewReader("publish\n"+cmp.Or(c.answer, "yes")+"\n"))

			for i, a := range assumptions {
				want := map[byte]verdict{'+': holds, '!': fails, '?': unchecked}[c.want[i]]
				if !strings.Contains(w.out.String(), fmt.Sprintf("%-12s %s\n", want, a.claim)) {
					t.Errorf("want %q for %q", want, a.claim)
				}
			}
			if (err != nil) != strings.Contains(c.want, "!") || strings.Contains(fmt.Sprint(err), "MAY REMAIN") != (c.left > 0) {
				t.Errorf("got error %v", err)
			}
			w.expectPosts(t, 1+c.twins, c.left)
			if status, err := w.host.Client.Status(t.Context()); err != nil || c.left == 0 && status.DeadLetters > 0 {
				t.Errorf("%d dead letters are left (error %v)", status.DeadLetters, err)
			}
			t.Log(&w.out)
		})
	}
}

func TestNothingIsSentWithoutConfirmation(t *testing.T) {
	w := start(t, "", "")
	for _, typed := range []string{"", "\n", "yes\n"} {
		if err := w.run(t.Context(), strings.NewReader(typed)); !errors.Is(err, errDeclined) {
			t.Errorf("after %q: got error %v", typed, err)
		}
	}
	w.expectPosts(t, 0, 0)
}

func TestRefusesWhereItCouldNotCleanUp(t *testing.T) {
	w := start(t, "", "")
	refused := func(want string) {
		t.Helper()
		if err := w.run(t.Context(), strings.NewReader("publish\n")); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got error %v, want %q", err, want)
		}
	}
	_, err := w.host.Client.UpdateConnection(t.Context(), w.connection, api.ConnectionPatch{RequireApproval: new(true)})
	must(t, err)
	refused("requires approval")
	_, err = w.host.Client.Pause(t.Context())
	must(t, err)
	refused("paused")
	w.options.connection = "another"
	refused("0 LinkedIn connections")
	w.expectPosts(t, 0, 0)
}

// interrupter presses Ctrl-C in place of an answer.
type interrupter context.CancelFunc

func (interrupt interrupter) Read([]byte) (int, error) {
	interrupt()
	return 0, io.EOF
}

func TestInterruptRemovesBothPosts(t *testing.T) {
	w := start(t, "", "")
	must(t, w.sim.Do(t.Context(), http.MethodPatch, "/sim/settings", `{"duplicate_check":false}`, nil))
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if err := w.run(ctx, io.MultiReader(strings.NewReader("publish\n"), interrupter(cancel))); fmt.Sprint(err) != "interrupted" {
		t.Errorf("got error %v", err)
	}
	w.expectPosts(t, 2, 0)
}

func TestHeldPostIsCancelled(t *testing.T) {
	w := start(t, "", "")
	must(t, w.sim.Do(t.Context(), http.MethodPost, "/sim/faults", `{"path":"/rest/posts","status":426}`, nil))
	if err := w.run(t.Context(), strings.NewReader("publish\n")); err == nil || !strings.Contains(err.Error(), "api_version") {
		t.Errorf("got error %v, want the reason for the hold", err)
	}
	posts, err := w.host.Client.Posts(api.PostFilter{}).Page(t.Context())
	if err != nil || len(posts.Items) != 1 || posts.Items[0].State != api.Cancelled {
		t.Errorf("got %+v (error %v), want one cancelled post", posts.Items, err)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
