package plugins

import (
	"errors"
	"testing"
	"testing/synctest"

	"github.com/postern/postern/connector"
)

func TestStatic(t *testing.T) {
	// The bubble fails the test if a goroutine is left behind.
	synctest.Test(t, func(t *testing.T) {
		m, err := Static(t.Context(), map[string]map[string]string{"demo": {"size": "9"}}, &fake{name: "demo", version: "1"})
		if err != nil {
			t.Fatal(err)
		}
		p := get(t, m, "demo")
		if want := "map[colour:blue size:9]"; p.Manifest.Title != want {
			t.Errorf("it was configured with %s, want %s", p.Manifest.Title, want)
		}
		if err := m.Reload(t.Context(), "demo"); err != nil {
			t.Error(err)
		}
		if post, err := publish(t.Context(), p, "hello"); err != nil || post.ID != "1" {
			t.Errorf("got %v, error %v", post, err)
		}
		_, err = p.Delete(t.Context(), connector.DeleteRequest{})
		wantClass(t, err, connector.ClassUnsupported, false)
		if _, err := m.Get("other"); !errors.Is(err, ErrUnknown) {
			t.Errorf("got error %v, want ErrUnknown", err)
		}

		m.Close()
		_, err = publish(t.Context(), p, "hello")
		wantClass(t, err, connector.ClassUnreachable, false)
	})
}

func TestBadSettingsAreNamed(t *testing.T) {
	for want, settings := range map[string]map[string]map[string]string{
		`there is no setting "color" (the plugin has: colour, size)`: {"demo": {"color": "red"}},
		`the setting "colour" is required`:                           {"demo": {"colour": ""}},
		"size cannot be huge":                                        {"demo": {"size": "huge"}},
		`no such plugin: "dmeo"`:                                     {"dmeo": {}},
	} {
		_, err := Static(t.Context(), settings, &fake{name: "demo"})
		wantError(t, err, want)
	}
}
