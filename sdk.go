// Package postern is the root of the Postern module. To write a connector, see
// the packages connector and shared; to call a host, see host/client.
package postern

import (
	"embed"
	"io/fs"
)

// This file is at the root because a package can embed only what is beneath it.
//
//go:embed go.mod go.sum connector shared internal/wire internal/redact
var sdk embed.FS

// SDK returns the part of this module's source that a plugin is built from.
// "postern plugin new" copies it, so that the new project needs no checkout.
func SDK() fs.FS { return sdk }
