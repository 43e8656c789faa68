package cli

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/cli/display"
)

func (r *run) connection() *cobra.Command {
	cmd := noun("connection", "Manage connected accounts",
		r.connectionList(), r.connectionShow(), r.connectionEdit(), r.connectionAccounts(), r.connectionPosts(),
		r.connectionCheck(), r.connectionRefresh(), r.connectionReconnect(),
		r.connectionSubscribe(), r.connectionSubscriptions(), r.connectionRemove())
	cmd.Long = "Manage connected accounts. CONNECTION is an id, a name, or the name of an app with one\nconnection. It can be left out if there is only one."
	return cmd
}

func (r *run) connectionList() *cobra.Command {
	var p paging
	cmd := &cobra.Command{
		Use:     "list",
		Short:   "List the connections",
		Example: "  postern connection list",
		Args:    takes(0, 0),
		RunE: r.online(func(ctx context.Context, _ []string) error {
			apps, err := r.appNames(ctx)
			if err != nil {
				return err
			}
			return table[api.Connection]{
				header: "ID,NAME,PLATFORM,APP,ACCOUNT,STATUS,EXPIRES,REASON",
				row: func(c api.Connection) []string {
					return []string{c.ID, c.Name, c.Platform, apps[c.App], c.Account, string(c.Status), r.clock(c.ExpiresAt), c.Reason}
				},
				none: `There are no connections. Make one with "postern connect APP".`,
			}.list(ctx, r, p, r.client.Connections(p.page()))
		}),
	}
	p.bind(cmd)
	return cmd
}

func (r *run) connectionShow() *cobra.Command {
	return &cobra.Command{
		Use:     "show [CONNECTION]",
		Short:   "Show a connection",
		Example: `  postern connection show "Example Member"`,
		Args:    takes(0, 1),
		RunE: r.onConnection(func(_ context.Context, conn api.Connection) error {
			return r.showConnection(conn, nil)
		}),
	}
}

func (r *run) connectionEdit() *cobra.Command {
	var (
		name     string
		approval bool
	)
	cmd := &cobra.Command{
		Use:   "edit [CONNECTION]",
		Short: "Rename a connection, or make its posts need approval",
		Example: `  postern connection edit --name marketing
  postern connection edit marketing --require-approval
  postern connection edit marketing --require-approval=false`,
		Args: takes(0, 1),
	}
	cmd.RunE = r.onConnection(func(ctx context.Context, conn api.Connection) error {
		patch := api.ConnectionPatch{Name: given(cmd, "name", name), RequireApproval: given(cmd, "require-approval", approval)}
		if patch == (api.ConnectionPatch{}) {
			return errNoChange
		}
		return r.showConnection(r.client.UpdateConnection(ctx, conn.ID, patch))
	})
	cmd.Flags().StringVar(&name, "name", "", "a new `NAME`")
	cmd.Flags().BoolVar(&approval, "require-approval", false, "make every post wait for approval")
	return cmd
}

func (r *run) connectionCheck() *cobra.Command {
	return &cobra.Command{
		Use:     "check [CONNECTION]",
		Short:   "Ask the platform whether a connection works; exit 1 if not",
		Example: "  postern connection check",
		Args:    takes(0, 1),
		RunE: r.onConnection(func(ctx context.Context, conn api.Connection) error {
			return r.showHealth(r.client.CheckConnection(ctx, conn.ID))
		}),
	}
}

func (r *run) connectionRefresh() *cobra.Command {
	return &cobra.Command{
		Use:     "refresh [CONNECTION]",
		Short:   "Renew a connection's token now",
		Example: "  postern connection refresh",
		Args:    takes(0, 1),
		RunE: r.onConnection(func(ctx context.Context, conn api.Connection) error {
			return r.showHealth(r.client.RefreshConnection(ctx, conn.ID))
		}),
	}
}

func (r *run) connectionReconnect() *cobra.Command {
	var noBrowser bool
	cmd := &cobra.Command{
		Use:     "reconnect [CONNECTION]",
		Short:   "Sign in again, keeping the connection's id and releasing its held posts",
		Example: "  postern connection reconnect",
		Args:    takes(0, 1),
		RunE: r.onConnection(func(ctx context.Context, conn api.Connection) error {
			return r.authorize(ctx, api.AuthorizeInput{App: conn.App, Connection: conn.ID}, noBrowser)
		}),
	}
	bindNoBrowser(cmd, &noBrowser)
	return cmd
}

func (r *run) connectionRemove() *cobra.Command {
	return &cobra.Command{
		Use:     "remove CONNECTION",
		Short:   "Revoke and forget a connection's tokens, and cancel its waiting posts; on a terminal, ask first",
		Example: "  postern connection remove marketing",
		Args:    takes(1, 1),
		RunE: r.online(func(ctx context.Context, args []string) error {
			if args[0] == "" { // An unset shell variable must not stand for the only connection.
				return badInputf("name the connection to remove")
			}
			conn, err := r.findConnection(ctx, args[0])
			if err != nil {
				return err
			}
			if err := r.confirm(ctx, fmt.Sprintf("Disconnect %s (%s), and cancel its waiting posts?", conn.Name, conn.ID)); err != nil {
				return err
			}
			return r.showConnection(r.client.DeleteConnection(ctx, conn.ID))
		}),
	}
}

// showHealth is showConnection that fails for a connection that cannot publish.
func (r *run) showHealth(conn api.Connection, err error) error {
	if err := r.showConnection(conn, err); err != nil {
		return err
	}
	if conn.Status == api.Attention || conn.Status == api.Disconnected {
		return fmt.Errorf("connection %s does not work: %s", conn.ID, conn.Reason)
	}
	return nil
}

// showConnection prints the result of a call that returns a connection.
func (r *run) showConnection(c api.Connection, err error) error {
	if err != nil {
		return err
	}
	var f display.Fields
	f.Add("Connection", c.ID)
	f.Add("Name", c.Name)
	f.Add("Platform", c.Platform)
	f.Add("App", c.App)
	f.Add("Account", c.Account)
	f.Add("Scopes", strings.Join(c.Scopes, " "))
	f.Add("Status", string(c.Status))
	f.Add("Reason", c.Reason)
	f.Add("Token expires", r.clock(c.ExpiresAt))
	f.Add("Reconnect by", r.clock(c.ReconnectBy))
	f.Add("Checked", r.clock(c.CheckedAt))
	if c.RequireApproval {
		f.Add("Approval", "required for every post")
	}
	f.Add("Warning", c.Warnings...)
	r.show(c, f)
	return nil
}
