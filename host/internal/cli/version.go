package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/postern/postern/host/internal/version"
)

func (r *run) version() *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		Short:   "Print this program's version",
		Example: "  postern version",
		Args:    takes(0, 0),
		RunE: r.offline(func(context.Context, []string) error {
			r.say(map[string]string{"version": version.String()}, "postern %s", version.String())
			return nil
		}),
	}
}

// completion stands in for cobra's own, which answers an unknown shell with success.
func (r *run) completion() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "completion SHELL",
		Short: "Print the completion script for bash, zsh, fish or powershell",
		Example: `  source <(postern completion bash)
  postern completion zsh > "${fpath[1]}/_postern"
  postern completion fish > ~/.config/fish/completions/postern.fish`,
		Args:      takes(1, 1),
		ValidArgs: []string{"bash", "zsh", "fish", "powershell"},
	}
	cmd.RunE = r.offline(func(_ context.Context, args []string) error {
		switch root := cmd.Root(); args[0] {
		case "bash":
			return root.GenBashCompletionV2(r.Stdout, true)
		case "zsh":
			return root.GenZshCompletion(r.Stdout)
		case "fish":
			return root.GenFishCompletion(r.Stdout, true)
		case "powershell":
			return root.GenPowerShellCompletionWithDesc(r.Stdout)
		}
		return badInputf("there is no completion for %q: choose bash, zsh, fish or powershell", args[0])
	})
	return cmd
}
