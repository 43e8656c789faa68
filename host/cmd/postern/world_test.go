package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"syscall"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/client"
	"github.com/postern/postern/host/internal/local"
	"github.com/postern/postern/internal/rig"
)

type worldKey struct{}

// A world is the processes that one script has started.
type world struct {
	host *rig.Host
	sim  *rig.Sim
}

func worldOf(ts *testscript.TestScript) *world { return ts.Value(worldKey{}).(*world) }

func (w *world) close() {
	if w.sim != nil {
		w.sim.Close()
	}
	_ = w.host.Stop() // A script that cares how it ends stops it itself.
}

// simulator starts the script's LinkedIn if need be, and points the host's settings at it.
func simulator(ts *testscript.TestScript) *rig.Sim {
	w := worldOf(ts)
	if w.sim == nil {
		var err error
		w.sim, err = rig.StartSim(w.host.Bin)
		ts.Check(err)
		ts.Setenv("POSTERN_PLUGINS_LINKEDIN_SETTINGS_API_URL", w.sim.URL)
		ts.Setenv("POSTERN_PLUGINS_LINKEDIN_SETTINGS_AUTH_URL", w.sim.URL)
	}
	return w.sim
}

// configured returns the host, with the variables that the script has now.
func configured(ts *testscript.TestScript) *rig.Host {
	ts.Check(ts.Exec("env")) // testscript has no other way to list them.
	host := worldOf(ts).host
	host.Env = map[string]string{}
	for line := range strings.Lines(ts.ReadFile("stdout")) {
		name, value, _ := strings.Cut(strings.TrimSuffix(line, "\n"), "=")
		if strings.HasPrefix(name, "POSTERN_") || name == "HOME" || name == "TZ" {
			host.Env[name] = value
		}
	}
	return host
}

// host start|stop|kill runs postern serve, with its log in host.log and its URL in $HOST.
// To stop is to send SIGTERM, and to expect a clean exit.
func hostCommand(ts *testscript.TestScript, _ bool, args []string) {
	host := worldOf(ts).host
	switch args[0] {
	case "start":
		simulator(ts)
		ts.Check(configured(ts).Start(context.Background()))
		ts.Setenv("HOST", host.URL)
	case "stop":
		ts.Check(host.Stop())
	case "kill":
		host.Kill()
	default:
		ts.Fatalf("usage: host start|stop|kill")
	}
}

// watch FILE PROGRAM ARG... runs postern, or a program in the script's folder, until the script
// ends, with all its output in a file.
func watchCommand(ts *testscript.TestScript, _ bool, args []string) {
	out, err := os.Create(ts.MkAbs(args[0]))
	ts.Check(err)
	defer out.Close()
	cmd := configured(ts).Command(args[2:]...)
	if args[1] != "postern" {
		cmd.Path = ts.MkAbs(args[1])
	}
	cmd.Stdout, cmd.Stderr = out, out
	ts.Check(cmd.Start())
	ts.Defer(func() { _, _ = cmd.Process.Kill(), cmd.Wait() }) // It may have ended already.
}

func process(ts *testscript.TestScript, pid string) *os.Process {
	n, err := strconv.Atoi(pid)
	if err != nil || n <= 1 {
		ts.Fatalf("%q is not the id of a plugin's process", pid)
	}
	p, err := os.FindProcess(n)
	ts.Check(err)
	return p
}

// crash PID kills a plugin of the script's host.
func crashCommand(ts *testscript.TestScript, _ bool, args []string) {
	ts.Check(process(ts, args[0]).Kill())
}

// ends PID waits until a process has ended.
func endsCommand(ts *testscript.TestScript, _ bool, args []string) {
	p := process(ts, args[0])
	await(ts, "the process to end", func() bool {
		// In a container with no init, nothing reaps an orphan.
		stat, _ := os.ReadFile("/proc/" + args[0] + "/stat")
		return bytes.Contains(stat, []byte(") Z ")) || p.Signal(syscall.Signal(0)) != nil
	})
}

// appears FILE PATTERN waits until a file matches.
func appearsCommand(ts *testscript.TestScript, _ bool, args []string) {
	pattern := regexp.MustCompile(args[1])
	await(ts, "a match in "+args[0], func() bool { return pattern.MatchString(ts.ReadFile(args[0])) })
}

func await(ts *testscript.TestScript, what string, done func() bool) {
	ctx, cancel := context.WithTimeout(context.Background(), rig.Patience)
	defer cancel()
	if err := rig.Await(ctx, what, func() (bool, error) { return done(), nil }); err != nil {
		ts.Fatalf("%v. The host's log:\n%s", err, worldOf(ts).host.Log())
	}
}

// [!] media ID checks that the host has an upload, or has not.
func mediaCommand(ts *testscript.TestScript, absent bool, args []string) {
	url, key, err := local.Find(ts.Getenv("POSTERN_DATA_DIR"))
	ts.Check(err)
	c, err := client.New(url, key)
	ts.Check(err)
	_, err = c.Media(context.Background(), args[0])
	if !absent {
		ts.Check(err)
	} else if p, ok := errors.AsType[*api.Problem](err); !ok || p.Status != http.StatusNotFound {
		ts.Fatalf("the host still has %s: %v", args[0], err)
	}
}

// sim METHOD PATH [BODY] calls the simulator's control API, and prints the answer.
func simCommand(ts *testscript.TestScript, _ bool, args []string) {
	fmt.Fprintf(ts.Stdout(), "%s\n", callSim(ts, args[0], args[1], strings.Join(args[2:], "")))
}

func callSim(ts *testscript.TestScript, method, path, body string) (answer json.RawMessage) {
	ts.Check(simulator(ts).Do(context.Background(), method, path, body, &answer))
	return answer
}

// connect member|pages adds the simulator's app of that name, connects through
// it, and sets $CONNECTION.
func connectCommand(ts *testscript.TestScript, _ bool, args []string) {
	name := args[0]
	ts.Check(os.WriteFile(ts.MkAbs("secret.txt"), []byte("sim-"+name+"-secret\n"), 0o600))
	ts.Check(ts.Exec("postern", "app", "add", name, "--client-id", "sim-"+name, "--profile", name, "--client-secret-file", "secret.txt"))
	ts.Check(ts.Exec("postern", "connect", name))
	captureCommand(ts, false, []string{"CONNECTION", `as connection (\S+)\.`})
}

// exits CODE ARG... runs postern, and checks its exit code.
func exitsCommand(ts *testscript.TestScript, _ bool, args []string) {
	code := 0
	err := ts.Exec("postern", args[1:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		code = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if fmt.Sprint(code) != args[0] {
		ts.Fatalf("the exit code is %d, not %s", code, args[0])
	}
}

// until PATTERN ARG... runs postern again and again, until its output matches.
// until PATTERN sim PATH does the same with a page of the simulator.
func untilCommand(ts *testscript.TestScript, _ bool, args []string) {
	pattern := regexp.MustCompile(args[0])
	await(ts, "output that matches", func() bool {
		if args[1] == "sim" {
			return pattern.Match(callSim(ts, http.MethodGet, args[2], ""))
		}
		return ts.Exec("postern", args[1:]...) == nil && pattern.MatchString(ts.ReadFile("stdout"))
	})
}

// capture NAME PATTERN sets a variable to the pattern's group in the last output.
func captureCommand(ts *testscript.TestScript, _ bool, args []string) {
	match := regexp.MustCompile("(?m)" + args[1]).FindStringSubmatch(ts.ReadFile("stdout") + ts.ReadFile("stderr"))
	if match == nil {
		ts.Fatalf("the output does not match %s", args[1])
	}
	ts.Setenv(args[0], match[1])
}
