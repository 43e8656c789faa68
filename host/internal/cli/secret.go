package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"unicode"

	"github.com/spf13/cobra"
)

// A secret is a value that must stay out of the process list and the shell's history.
type secret struct {
	name string // as a person says it; the flag and the variable are made from it
	file string
}

func (s *secret) flag() string { return strings.ReplaceAll(s.name, " ", "-") + "-file" }

func (s *secret) variable() string {
	return "POSTERN_" + strings.ToUpper(strings.ReplaceAll(s.name, " ", "_"))
}

func (s *secret) bind(cmd *cobra.Command) {
	cmd.Flags().StringVar(&s.file, s.flag(), "", fmt.Sprintf("read the %s from `FILE`, or - for standard input (or %s)", s.name, s.variable()))
}

// lookUp returns the secret from its file or else its variable, or "" if neither is set.
func (s *secret) lookUp(ctx context.Context, r *run) (string, error) {
	if s.file == "" {
		return strings.TrimSpace(r.env(s.variable())), nil
	}
	if _, terminal := r.keyboard(); terminal && s.file == "-" {
		return s.fromStdin(ctx, r)
	}
	value, err := r.readText(ctx, s.file)
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		// The path is left out, in case it is the secret itself.
		return "", badInputf("--%s must name a file that can be read: %w", s.flag(), failure.Err)
	}
	return s.checked(value, err)
}

// obtain is lookUp for a secret that is needed: it goes on to a prompt, or to
// what is piped in.
func (s *secret) obtain(ctx context.Context, r *run) (string, error) {
	if value, err := s.lookUp(ctx, r); value != "" || err != nil {
		return value, err
	}
	return s.fromStdin(ctx, r)
}

func (s *secret) fromStdin(ctx context.Context, r *run) (string, error) {
	if fd, terminal := r.keyboard(); terminal {
		return s.checked(r.ask(ctx, fd, "Paste the "+s.name+" (it is not shown):", true))
	}
	return s.checked(r.readText(ctx, "-"))
}

func (s *secret) checked(value string, err error) (string, error) {
	value = strings.TrimSpace(value)
	switch {
	case err != nil:
		return "", err
	case value == "":
		return "", badInputf("the %s is missing: give --%s, set %s, or pipe it in", s.name, s.flag(), s.variable())
	case strings.Contains(value, "\n"):
		return "", badInputf("the %s has several lines: give it alone, on one line", s.name)
	case strings.ContainsFunc(value, func(r rune) bool { return unicode.In(r, unicode.Cc, unicode.Cf) }):
		return "", badInputf("the %s has an invisible character, as text copied from a page can: copy it again", s.name)
	}
	return value, nil
}
