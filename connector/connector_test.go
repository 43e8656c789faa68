package connector_test

import (
	"slices"
	"testing"

	"github.com/postern/postern/connector"
)

func TestCapabilitiesNamesEachInterface(t *testing.T) {
	type base = connector.Connector
	if got := connector.Capabilities(struct{ base }{}); got != nil {
		t.Errorf("a bare connector has %q", got)
	}
	for want, c := range map[connector.Capability]base{
		connector.CanRefresh: struct {
			base
			connector.Refresher
		}{},
		connector.CanRevoke: struct {
			base
			connector.Revoker
		}{},
		connector.CanPrepare: struct {
			base
			connector.Preparer
		}{},
		connector.CanDelete: struct {
			base
			connector.Deleter
		}{},
		connector.CanFind: struct {
			base
			connector.Finder
		}{},
		connector.CanLocate: struct {
			base
			connector.Locator
		}{},
		connector.CanEdit: struct {
			base
			connector.Editor
		}{},
		connector.CanComment: struct {
			base
			connector.Commenter
		}{},
		connector.CanListPosts: struct {
			base
			connector.PostLister
		}{},
		connector.CanMetrics: struct {
			base
			connector.MetricsReader
		}{},
		connector.CanWebhooks: struct {
			base
			connector.WebhookReceiver
		}{},
		connector.CanCall: struct {
			base
			connector.Caller
		}{},
	} {
		m := connector.Manifest{Capabilities: connector.Capabilities(c)}
		if !slices.Equal(m.Capabilities, []connector.Capability{want}) || !m.Can(want) || m.Can("fly") {
			t.Errorf("%T has %q, want only %q", c, m.Capabilities, want)
		}
	}
}
