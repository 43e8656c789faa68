// Package cli is the postern command. It does its work through the running
// host's HTTP API, as any other client would; only serve and restore open the
// store. It must never take a secret from an argument, send a key that it found
// on this machine elsewhere, or print other than through package display.
package cli

import (
	"context"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/postern/postern/host/client"
	"github.com/postern/postern/host/internal/cli/display"
	"github.com/postern/postern/host/internal/version"
	"github.com/postern/postern/host/internal/when"
)

// Process is what a command gets from the operating system.
type Process struct {
	Args    []string // without the program's name
	Environ []string
	Stdin   io.Reader
	Stdout  io.Writer
	Stderr  io.Writer
}

// Main runs one command, and returns its exit code.
func Main(ctx context.Context, p Process) int {
	r := &run{Process: p, out: display.New(p.Stdout), notes: display.New(p.Stderr)}
	root := r.root()
	root.SetArgs(append([]string{}, p.Args...)) // Given nil, cobra reads os.Args.
	root.SetOut(p.Stdout)
	root.SetErr(p.Stderr)
	cmd, err := root.ExecuteContextC(ctx)
	r.notes.EndProgress()
	if err != nil && !r.started {
		err = badInputf("%s\nSee %q.", explainUsage(err), cmd.CommandPath()+" --help")
	}
	if err == nil {
		err = r.out.Err()
	}
	if err != nil {
		r.complain(err)
	}
	return exitCode(err)
}

// run is the state of one invocation.
type run struct {
	Process
	out   *display.Printer // results
	notes *display.Printer // all else that a person should read

	configFile string
	tenant     string
	json       bool

	started   bool // cobra accepted the command line
	stdinUsed bool
	zone      *time.Location
	zoneErr   error
	client    *client.Client
}

func (r *run) root() *cobra.Command {
	root := &cobra.Command{
		Use:   "postern",
		Short: "Publish to social platforms: once, on time and as written",
		Long: `Postern publishes to social platforms: once, on time and as written, or it says why not.

Commands talk to a running host. On its machine they find it by themselves;
elsewhere, set POSTERN_URL and POSTERN_API_KEY.

Exit codes: 0 done, 1 failed, 2 bad input, 3 host unreachable.`,
		Example: `  postern serve
  postern app add myapp --client-id 86abc123
  postern connect myapp
  postern post create "Hello" --wait`,
		Version:       version.String(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetVersionTemplate("postern {{.Version}}\n")
	root.SetFlagErrorFunc(explainFlag)
	flags := root.PersistentFlags()
	flags.StringVar(&r.configFile, "config", "", "the host's configuration `FILE` (or POSTERN_CONFIG)")
	flags.StringVar(&r.tenant, "tenant", r.env("POSTERN_TENANT"), "the `TENANT` that the admin key acts for (or POSTERN_TENANT)")
	flags.BoolVar(&r.json, "json", false, "print JSON, in the shape of the HTTP API")

	section := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
		for _, cmd := range commands {
			cmd.GroupID = title
			root.AddCommand(cmd)
		}
	}
	section("Set up", r.serve(), r.app(), r.connect(), r.connection())
	section("Publish", r.post(), r.schedule(), r.importCalendar(), r.export(), r.call())
	section("Watch", r.status(), r.dlq(), r.events(), r.audit(), r.webhook(), r.console(), r.doctor())
	section("Operate", r.tenants(), r.key(), r.plugin(), r.vault(), r.backup(), r.restore(), r.pause(), r.resume())
	root.AddCommand(r.version(), r.completion())
	return root
}

// An action is the body of a command.
type action func(ctx context.Context, args []string) error

// offline makes a command's body of an action that needs no host.
func (r *run) offline(do action) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		r.started = true
		// A bad TZ stops only the commands that read a time; the others show UTC.
		if r.zone, r.zoneErr = when.LocalZone(r.Environ); r.zoneErr != nil {
			r.zone = time.UTC
		}
		return do(cmd.Context(), args)
	}
}

// online makes a command's body of an action that uses r.client.
func (r *run) online(do action) func(*cobra.Command, []string) error {
	return r.offline(func(ctx context.Context, args []string) error {
		if err := r.findHost(); err != nil {
			return err
		}
		return do(ctx, args)
	})
}

func (r *run) env(name string) (value string) {
	for _, entry := range r.Environ {
		if v, ok := strings.CutPrefix(entry, name+"="); ok {
			value = v
		}
	}
	return value
}

// noun groups the commands for one kind of thing, and shows the first example of each.
func noun(name, short string, verbs ...*cobra.Command) *cobra.Command {
	var names, examples []string
	for _, verb := range verbs {
		first, _, _ := strings.Cut(verb.Example, "\n")
		names, examples = append(names, verb.Name()), append(examples, first)
	}
	cmd := &cobra.Command{
		Use:     name,
		Short:   short,
		Example: strings.Join(examples, "\n"),
		// Left alone, cobra answers a mistyped verb with help and success.
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) > 0 {
				return fmt.Errorf("%s has no command %q: it has %s", name, args[0], strings.Join(names, ", "))
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(verbs...)
	return cmd
}
