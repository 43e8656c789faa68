package platforms_test

import (
	"context"
	"net/http"
	"testing"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/internal/coretest"
	"github.com/postern/postern/host/internal/plugins"
	"github.com/postern/postern/host/internal/problem"
)

func TestAQuestionIsAskedAgainOnlyIfThePluginDidNotAnswer(t *testing.T) {
	coretest.Run(t, func(t *testing.T, h *coretest.Host) {
		for class, want := range map[connector.Class]struct{ tries, status int }{
			connector.ClassUnreachable: {4, http.StatusServiceUnavailable},
			connector.ClassTransient:   {4, http.StatusServiceUnavailable},
			connector.ClassInvalid:     {1, http.StatusUnprocessableEntity},
		} {
			tries := 0
			err := h.Platforms.Ask(t.Context(), "fake", func(context.Context, plugins.Plugin) error {
				tries++
				return coretest.Fault(class)
			})
			if tries != want.tries || problem.Status(err) != want.status {
				t.Errorf("%s: %d tries gave %v; want %+v", class, tries, err, want)
			}
		}
	})
}

func TestAMissingPluginIsUnreachable(t *testing.T) {
	coretest.Run(t, func(t *testing.T, h *coretest.Host) {
		_, err := h.Platforms.Reach(t.Context(), "gone")
		if e := connector.Classify(err); e.Class != connector.ClassUnreachable || e.MaybeApplied || e.Message != "the plugin postern-plugin-gone is not in plugin_dir" {
			t.Errorf("the error is %+v", e)
		}
	})
}
