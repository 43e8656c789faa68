package cli

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/cli/display"
)

// findConnection returns the connection with an id, a name or an account, or else
// the only one of the app with that name, or the only one at all if ref is empty.
// A disconnected one is found by its id alone.
func (r *run) findConnection(ctx context.Context, ref string) (api.Connection, error) {
	if ref != "" {
		conn, err := r.client.Connection(ctx, ref)
		if status := statusOf(err); status != http.StatusNotFound && status != http.StatusUnprocessableEntity {
			return conn, err
		}
	}
	live, err := r.liveConnections(ctx)
	if err != nil {
		return api.Connection{}, err
	}
	found := slices.DeleteFunc(slices.Clone(live), func(c api.Connection) bool {
		return ref != "" && !strings.EqualFold(c.Name, ref) && c.Account != ref
	})
	if len(found) == 1 {
		return found[0], nil
	}
	// One person's connections through two apps differ in nothing else.
	apps, err := r.appNames(ctx)
	if err != nil {
		return api.Connection{}, err
	}
	if len(found) == 0 {
		found = slices.DeleteFunc(live, func(c api.Connection) bool { return apps[c.App] != ref })
	}
	switch {
	case len(found) == 1:
		return found[0], nil
	case len(found) > 1:
		return api.Connection{}, badInputf("%d connections could be meant; name one by its id:%s", len(found), choices(found, apps))
	case ref == "":
		return api.Connection{}, badInput{errNoConnection}
	}
	return api.Connection{}, badInputf(`there is no connection %q: "postern connection list" shows them`, ref)
}

var errNoConnection = errors.New(`there is no connection yet: make one with "postern connect APP"`)

func (r *run) liveConnections(ctx context.Context) ([]api.Connection, error) {
	all, err := collect(ctx, r.client.Connections(everything))
	return slices.DeleteFunc(all, func(c api.Connection) bool { return c.Status == api.Disconnected }), err
}

// appNames returns each app's name by its id.
func (r *run) appNames(ctx context.Context) (map[string]string, error) {
	apps, err := collect(ctx, r.client.Apps(everything))
	names := make(map[string]string, len(apps))
	for _, app := range apps {
		names[app.ID] = app.Name
	}
	return names, err
}

func choices(conns []api.Connection, apps map[string]string) string {
	const most = 10
	var b strings.Builder
	for _, c := range conns[:min(len(conns), most)] {
		fmt.Fprintf(&b, "\n%s  %s (%s, app %s)", c.ID, display.Line(c.Name), c.Platform, display.Line(apps[c.App]))
	}
	if len(conns) > most {
		fmt.Fprintf(&b, "\nand %d more", len(conns)-most)
	}
	return b.String()
}

// connectionFilter is findConnection for a filter, where empty means all.
func (r *run) connectionFilter(ctx context.Context, ref string) (string, error) {
	if ref == "" {
		return "", nil
	}
	conn, err := r.findConnection(ctx, ref)
	return conn.ID, err
}

// onConnection makes a command's body of an action on the connection that its
// argument names.
func (r *run) onConnection(do func(context.Context, api.Connection) error) func(*cobra.Command, []string) error {
	return r.online(func(ctx context.Context, args []string) error {
		conn, err := r.findConnection(ctx, optional(args))
		if err != nil {
			return err
		}
		return do(ctx, conn)
	})
}

func bindConnection(cmd *cobra.Command, ref *string) {
	cmd.Flags().StringVarP(ref, "connection", "c", "", "the `CONNECTION`, by id, name or app; needed if there are several")
}
