// Command postern-plugin-linkedin is the LinkedIn connector as a plugin. The
// host starts it; run by hand, it describes itself.
package main

import (
	"cmp"
	"runtime/debug"

	"github.com/postern/postern/plugin/linkedin/internal/linkedin"
	"github.com/postern/postern/shared"
)

// version is set by a release build, with -ldflags "-X main.version=...".
var version string

func main() {
	if info, ok := debug.ReadBuildInfo(); ok && version == "" && info.Main.Version != "(devel)" {
		version = info.Main.Version
	}
	shared.Serve(linkedin.New(cmp.Or(version, "dev")))
}
