package apps_test

import (
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/coretest"
)

var admin = coretest.Admin

func TestAnAppIsCheckedAgainstItsManifest(t *testing.T) {
	coretest.Run(t, func(t *testing.T, h *coretest.Host) {
		good := api.AppInput{Name: "app", ClientID: " id ", ClientSecret: "hush", Options: map[string]string{"server": "a"}}
		for words, spoil := range map[string]func(*api.AppInput){
			"client id":         func(in *api.AppInput) { in.ClientID = " " },
			"client secret":     func(in *api.AppInput) { in.ClientSecret = "\n" },
			"it has: member":    func(in *api.AppInput) { in.Profile = "pages" },
			"is not a scope":    func(in *api.AppInput) { in.Scopes = []string{"read write"} },
			"needs this option": func(in *api.AppInput) { in.Options = nil },
			"no app option":     func(in *api.AppInput) { in.Options = map[string]string{"server": "a", "colour": "b"} },
			"one of: fake":      func(in *api.AppInput) { in.Platform = "other" },
		} {
			in := good
			spoil(&in)
			coretest.Refusal(h.Apps.Create(t.Context(), admin, in))(t, http.StatusUnprocessableEntity, words)
		}
		app := coretest.Must(h.Apps.Create(t.Context(), admin, good))(t)
		shown := string(coretest.Must(json.Marshal(app))(t))
		if app.ClientID != "id" || app.Platform != "fake" || !slices.Equal(app.Scopes, []string{"write"}) || app.Options["region"] != "eu" || strings.Contains(shown, "hush") {
			t.Errorf("the app is %s", shown)
		}
		coretest.Refusal(h.Apps.Create(t.Context(), admin, good))(t, http.StatusConflict, "app")
	}, func(h *coretest.Host) {
		h.Platform.Manifest.AppOptions = []connector.Setting{{Name: "server", Required: true}, {Name: "region", Default: "eu"}}
	})
}

func TestOnlyNewCredentialsClearARefusedApp(t *testing.T) {
	coretest.Run(t, func(t *testing.T, h *coretest.Host) {
		ctx := t.Context()
		h.Connect(admin, "member")
		old := coretest.Must(h.Apps.Load(ctx, admin.Tenant, "app"))(t)
		coretest.Must(0, h.Apps.Flag(ctx, old, "invalid_client"))(t)
		if app := coretest.Must(h.Apps.Edit(ctx, admin, "app", api.AppPatch{Name: new("renamed")}))(t); app.Reason != "invalid_client" {
			t.Errorf("after a new name the reason is %q", app.Reason)
		}
		coretest.Must(h.Apps.Edit(ctx, admin, "renamed", api.AppPatch{ClientSecret: new("new")}))(t)
		coretest.Must(0, h.Apps.Flag(ctx, old, "a late answer about the old secret"))(t)
		if app := coretest.Must(h.Apps.Get(ctx, admin, old.ID))(t); app.Reason != "" {
			t.Errorf("after a new secret the reason is %q", app.Reason)
		}
	})
}

func TestAnAppGoesOnlyAfterItsConnectionsAndTakesItsSecret(t *testing.T) {
	coretest.Run(t, func(t *testing.T, h *coretest.Host) {
		ctx := t.Context()
		c := h.Connect(admin, "member")
		app := coretest.Must(h.Apps.Load(ctx, admin.Tenant, "app"))(t)
		coretest.Refusal(0, h.Apps.Remove(ctx, admin, "app"))(t, http.StatusConflict, "still has connections")
		coretest.Must(h.Connections.Disconnect(ctx, admin, c.ID))(t)
		coretest.Must(0, h.Apps.Remove(ctx, admin, "app"))(t)
		coretest.Refusal(h.Apps.Get(ctx, admin, "app"))(t, http.StatusNotFound, "app")
		if left := coretest.Must(h.Vault.Get(ctx, app.SecretName()))(t); left[0] != "" {
			t.Error("the vault still has the secret")
		}
	})
}
