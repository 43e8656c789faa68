// Package postern is the root of the Postern module, and exports nothing. To
// write a connector, see the packages connector, connector/connectortest and
// shared; to call a host, see host/client and host/api.
package postern

import (
	"embed"

	"github.com/postern/postern/internal/sdk"
)

// This file is at the root because a package can embed only what is beneath it.
//
//go:embed go.mod go.sum connector shared internal/wire internal/redact
var source embed.FS

func init() { sdk.Source = source }
