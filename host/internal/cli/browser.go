package cli

import (
	"os/exec"
	"runtime"
	"strings"

	"github.com/spf13/cobra"
)

func bindNoBrowser(cmd *cobra.Command, noBrowser *bool) {
	cmd.Flags().BoolVar(noBrowser, "no-browser", false, "only print the link")
}

// browse opens a link that has been printed, where there is a browser to open it in.
func (r *run) browse(link string) {
	argv := browserCommand(runtime.GOOS, r.env, link)
	if argv == nil {
		return
	}
	cmd := exec.Command(argv[0], argv[1:]...)
	for _, entry := range r.Environ {
		if !strings.HasPrefix(entry, "POSTERN_") { // Keys and secrets are none of a browser's business.
			cmd.Env = append(cmd.Env, entry)
		}
	}
	if cmd.Start() != nil {
		r.notes.Linef("No browser could be started, so open the link yourself.")
		return
	}
	go func() { _ = cmd.Wait() }() // A browser may outlive this command, and its exit says nothing.
}

// browserCommand returns the command that opens link, or nil where there is no
// display. Anything but a web address could make it start some other program.
func browserCommand(goos string, env func(string) string, link string) []string {
	if !strings.HasPrefix(link, "https://") && !strings.HasPrefix(link, "http://") {
		return nil
	}
	switch goos {
	case "darwin", "windows":
		if env("SSH_CONNECTION") != "" {
			return nil
		}
		if goos == "darwin" {
			return []string{"open", link}
		}
		return []string{"rundll32", "url.dll,FileProtocolHandler", link}
	}
	if env("DISPLAY") == "" && env("WAYLAND_DISPLAY") == "" {
		return nil
	}
	return []string{"xdg-open", link}
}
