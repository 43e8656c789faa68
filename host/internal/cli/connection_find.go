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

// findConnection returns the connection with an id, a name or an account, or the
// only one if ref is empty. A disconnected one is found by its id alone.
func (r *run) findConnection(ctx context.Context, ref string) (api.Connection, error) {
	if ref != "" {
		conn, err := r.client.Connection(ctx, ref)
		if status := statusOf(err); status != http.StatusNotFound && status != http.StatusUnprocessableEntity {
			return conn, err
		}
	}
	found, err := r.liveConnections(ctx)
	if err != nil {
		return api.Connection{}, err
	}
	found = slices.DeleteFunc(found, func(c api.Connection) bool {
		return ref != "" && !strings.EqualFold(c.Name, ref) && c.Account != ref
	})
	switch {
	case len(found) == 1:
		return found[0], nil
	case len(found) > 1:
		return api.Connection{}, badInputf("%d connections could be meant; name one by its id:%s", len(found), choices(found))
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

func choices(conns []api.Connection) string {
	const most = 10
	var b strings.Builder
	for _, c := range conns[:min(len(conns), most)] {
		fmt.Fprintf(&b, "\n%s  %s (%s)", c.ID, display.Line(c.Name), c.Platform)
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
	cmd.Flags().StringVarP(ref, "connection", "c", "", "the `CONNECTION`, by id or name; needed if there are several")
}
