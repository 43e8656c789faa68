package shared

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/postern/postern/connector"
)

type described struct {
	connector.Connector
	connector.Deleter
	err error
}

func (d described) Describe(context.Context, connector.DescribeRequest) (connector.Manifest, error) {
	return connector.Manifest{Name: "demo", Title: "Demo", Version: "1.2.0", Settings: []connector.Setting{
		{Name: "api_url", Default: "https://demo.example", Help: "Where the API is."},
		{Name: "region", Required: true},
	}}, d.err
}

func TestIntroduce(t *testing.T) {
	const want = `This is the Demo plugin for Postern.

Name:          demo
Version:       1.2.0
Protocol:      1
Capabilities:  publish, delete

Settings, under [plugins.demo.settings] in the host's configuration:
  api_url = "https://demo.example"
      Where the API is.
  region (required)

The host starts it. Put it in plugin_dir (by default, beside the postern binary)
as postern-plugin-demo, then run "postern serve", or "postern plugin reload demo".
`
	var out strings.Builder
	err := introduce(&out, described{})
	if diff := cmp.Diff(want, out.String()); diff != "" || err != nil {
		t.Errorf("error %v (-want +got):\n%s", err, diff)
	}
	if err := introduce(&out, described{err: errors.New("oops")}); err == nil || !strings.Contains(err.Error(), "oops") {
		t.Errorf("got error %v, want the connector's", err)
	}
}
