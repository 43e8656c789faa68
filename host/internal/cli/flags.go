package cli

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/postern/postern/host/internal/cli/display"
)

// takes accepts from least to most arguments. It repeats none, since a stray
// one may be a secret.
func takes(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		usage := cmd.Parent().CommandPath() + " " + cmd.Use
		switch {
		case len(args) < least:
			return fmt.Errorf("an argument is missing: write %s", usage)
		case len(args) > most:
			return fmt.Errorf("%s too many: write %s, with quotes around what has spaces", display.Count(len(args)-most, "argument"), usage)
		}
		return nil
	}
}

// explainFlag adds the fix to the flag errors that people meet most.
func explainFlag(cmd *cobra.Command, err error) error {
	name, unknown := strings.CutPrefix(err.Error(), "unknown flag: --")
	switch {
	case unknown && cmd.Flags().Lookup(name+"-file") != nil:
		return fmt.Errorf("a secret is never an argument, where other users could read it: use --%s-file, the environment or the prompt", name)
	case strings.HasPrefix(err.Error(), "unknown shorthand flag"), strings.HasPrefix(err.Error(), "bad flag syntax"):
		return fmt.Errorf("%w\nIf that is text, put it last, after --", err)
	}
	return err
}

// What cobra says of flags that clash, and of flags that are missing.
var (
	clashingFlags = regexp.MustCompile(`^if any flags in the group .* \[(.+)\] were all set$`)
	missingFlags  = regexp.MustCompile(`^required flag\(s\) "(.+)" not set$`)
)

// explainUsage words a refused command line with the flags as they are typed.
func explainUsage(err error) string {
	message := strings.TrimSpace(err.Error())
	if m := clashingFlags.FindStringSubmatch(message); m != nil {
		return "--" + strings.ReplaceAll(m[1], " ", " and --") + " do not go together: give one of them"
	}
	if m := missingFlags.FindStringSubmatch(message); m != nil {
		return "this needs --" + strings.ReplaceAll(m[1], `", "`, " and --")
	}
	return message
}

// require makes flags mandatory.
func require(cmd *cobra.Command, names ...string) {
	for _, name := range names {
		if err := cmd.MarkFlagRequired(name); err != nil {
			panic(err) // The flag was never defined.
		}
	}
}

// given returns value if its flag is on the command line, and else nil, which
// is how a patch leaves a field alone.
func given[T any](cmd *cobra.Command, flag string, value T) *T {
	if !cmd.Flags().Changed(flag) {
		return nil
	}
	return &value
}

func anyGiven(cmd *cobra.Command, flags ...string) bool {
	for _, flag := range flags {
		if cmd.Flags().Changed(flag) {
			return true
		}
	}
	return false
}

var errNoChange = badInputf("nothing to change: give at least one of the flags that --help lists")

// pairs defines a repeatable KEY=VALUE flag. A comma in a value is only a comma.
func pairs(cmd *cobra.Command, name, usage string) map[string]string {
	values := map[string]string{}
	cmd.Flags().Func(name, usage, func(pair string) error {
		key, value, ok := strings.Cut(pair, "=")
		if !ok || key == "" {
			return fmt.Errorf("write it as --%s KEY=VALUE", name)
		}
		values[key] = value
		return nil
	})
	return values
}

// words splits what a repeatable flag got at commas and spaces. It never
// returns nil, which a patch would send as null.
func words(values []string) []string {
	return append([]string{}, strings.Fields(strings.ReplaceAll(strings.Join(values, " "), ",", " "))...)
}

// optional returns the argument that a command may be given, or "".
func optional(args []string) string {
	if len(args) == 0 {
		return ""
	}
	return args[0]
}
