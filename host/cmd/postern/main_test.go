package main

import (
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/postern/postern/internal/rig"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"xdg-open": browser, "open": browser})
}

// browser stands in for a person on the simulator's consent page, who answers $CONSENT.
func browser() {
	resp, err := http.Get(os.Args[1] + "&sim_consent=" + os.Getenv("CONSENT"))
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	resp.Body.Close()
}

// TestScripts runs the files in testdata against the built binaries, each with a
// host, a plugin process, a store and a simulator of its own.
func TestScripts(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("the scripts use signals and file modes")
	}
	// The plugin is built, not imported, so go test's cache learns of it only by this.
	if err := filepath.WalkDir("../../../plugin", func(_ string, _ fs.DirEntry, err error) error { return err }); err != nil {
		t.Fatal(err)
	}
	bin := t.TempDir()
	if err := rig.Build(t.Context(), bin); err != nil {
		t.Fatal(err)
	}
	samples, err := filepath.Abs(filepath.Join("testdata", "calendars"))
	if err != nil {
		t.Fatal(err)
	}
	caches := goEnv(t, "GOCACHE", "GOMODCACHE")
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Setup: func(env *testscript.Env) error {
			env.Vars = append(env.Vars, caches...)
			env.Vars = append(env.Vars,
				"PATH="+bin+string(os.PathListSeparator)+env.Getenv("PATH"),
				"HOME="+filepath.Join(env.WorkDir, "home"),
				"TZ=Europe/Berlin",
				"DISPLAY=:0",
				"CONSENT=allow",
				"CALENDARS="+samples,
				"GORACE=atexit_sleep_ms=0",
				"POSTERN_DATA_DIR="+filepath.Join(env.WorkDir, "data"),
				"POSTERN_LISTEN=127.0.0.1:0",
				"POSTERN_RETRY_BASE=1ms",
				"POSTERN_RETRY_JITTER=1ms",
			)
			w := &world{host: &rig.Host{Bin: bin, Dir: env.WorkDir}}
			env.Values[worldKey{}] = w
			env.Defer(w.close)
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"host":     hostCommand,
			"sim":      simCommand,
			"connect":  connectCommand,
			"exits":    exitsCommand,
			"until":    untilCommand,
			"watch":    watchCommand,
			"appears":  appearsCommand,
			"crash":    crashCommand,
			"ends":     endsCommand,
			"media":    mediaCommand,
			"capture":  captureCommand,
			"expand":   expandCommand,
			"mode":     modeCommand,
			"readable": readableCommand,
			"plans":    plansCommand,
			"saveas":   saveAsCommand,
			"rows":     rowsCommand,
			"website":  websiteCommand,
			"picture":  pictureCommand,
			"gif":      gifCommand,
			"video":    videoCommand,
			"hash":     hashCommand,
		},
	})
}

// goEnv returns settings of the go command as variables, for a script that builds
// with another home.
func goEnv(t *testing.T, names ...string) []string {
	out, err := exec.CommandContext(t.Context(), "go", append([]string{"env"}, names...)...).Output()
	if err != nil {
		t.Fatal(err)
	}
	values := strings.Split(string(out), "\n")
	for i := range names {
		names[i] += "=" + values[i]
	}
	return names
}
