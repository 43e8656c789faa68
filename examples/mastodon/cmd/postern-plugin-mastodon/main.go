// Command postern-plugin-mastodon is Postern's plugin for Mastodon.
package main

import (
	"github.com/postern/postern/examples/mastodon/internal/mastodon"
	"github.com/postern/postern/shared"
)

func main() { shared.Serve(mastodon.New()) }
