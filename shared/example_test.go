package shared_test

import (
	"github.com/postern/postern/connector"
	"github.com/postern/postern/shared"
)

// Build this as postern-plugin-NAME, where NAME is the manifest's.
func ExampleServe() {
	var platform connector.Connector // your implementation

	shared.Logger().Debug("starting")
	shared.Serve(platform)
}
