// Package version says which build of Postern this is.
package version

import "runtime/debug"

// release is set by the linker in a packaged build.
var release string

// String is the release, or else the module's version as Go recorded it.
func String() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "dev"
}
