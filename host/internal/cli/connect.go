package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/postern/postern/host/api"
)

func (r *run) connect() *cobra.Command {
	var (
		noBrowser, token, credentials bool
		expiresAt                     string
		params                        map[string]string
		access                        = secret{name: "access token"}
		refresh                       = secret{name: "refresh token"}
	)
	cmd := &cobra.Command{
		Use:   "connect APP",
		Short: "Connect an account through an app",
		Long: `Connect an account: print the link to the platform's consent page, open it where
there is a browser, and wait for the result.

--token brings in a token that you already have, from a file, the environment, a
pipe or a prompt. --client-credentials connects the app itself.`,
		Example: `  postern connect myapp
  postern connect myapp --no-browser
  postern connect myapp --token --access-token-file token.txt
  postern connect myapp --client-credentials --param li_system_user_id=123`,
		Args: takes(1, 1),
	}
	cmd.RunE = r.online(func(ctx context.Context, args []string) (err error) {
		in := api.ConnectionInput{App: args[0], Params: params}
		switch tokenFlags := anyGiven(cmd, access.flag(), refresh.flag(), "expires-at"); {
		case credentials && tokenFlags:
			return badInputf("--client-credentials fetches its own token: leave out the flags that give one")
		case credentials:
			in.Grant = "client_credentials"
		case len(params) > 0:
			return badInputf("--param needs --client-credentials")
		case token || tokenFlags:
			in.Grant = "token"
			if in.ExpiresAt, err = r.moment("expires-at", expiresAt, ""); err != nil {
				return err
			}
			if in.AccessToken, err = access.obtain(ctx, r); err != nil {
				return err
			}
			if in.RefreshToken, err = refresh.lookUp(ctx, r); err != nil {
				return err
			}
		default:
			return r.authorize(ctx, api.AuthorizeInput{App: args[0]}, noBrowser)
		}
		conn, err := r.client.CreateConnection(ctx, in)
		if err != nil {
			return err
		}
		r.connected(conn)
		return nil
	})
	bindNoBrowser(cmd, &noBrowser)
	cmd.Flags().BoolVar(&token, "token", false, "connect with an existing access token")
	access.bind(cmd)
	refresh.bind(cmd)
	cmd.Flags().StringVar(&expiresAt, "expires-at", "", "the `TIME` when the token runs out, unless the platform says sooner")
	cmd.Flags().BoolVar(&credentials, "client-credentials", false, "connect with the app's own id and secret")
	params = pairs(cmd, "param", "an extra `KEY=VALUE` for --client-credentials; repeatable")
	cmd.MarkFlagsMutuallyExclusive("token", "client-credentials")
	return cmd
}

// authorize sends the person to the consent page, and waits for what they say there.
func (r *run) authorize(ctx context.Context, in api.AuthorizeInput, noBrowser bool) error {
	auth, err := r.client.Authorize(ctx, in)
	if err != nil {
		return err
	}
	r.notes.Linef("Open this link, and allow access:")
	if r.json { // Standard output is kept for the connection.
		r.notes.Linef("%s", auth.URL)
	} else {
		r.out.Linef("%s", auth.URL)
	}
	if !noBrowser {
		r.browse(auth.URL)
	}
	r.notes.Linef("Waiting until %s.", r.clock(auth.ExpiresAt))

	var conn api.Connection
	err = r.poll(ctx, func() (bool, error) {
		now, err := r.client.Authorization(ctx, auth.ID)
		switch {
		case err != nil:
			return false, err
		case now.State == api.AuthorizationFailed:
			return false, fmt.Errorf("not connected: %s", cmp.Or(now.Error, "access was refused"))
		case now.State == api.AuthorizationDone:
			conn, err = r.client.Connection(ctx, now.Connection)
			return true, err
		case time.Since(auth.ExpiresAt) > time.Minute: // The minute is for an exchange under way.
			return false, errors.New("not connected: the link has expired; run this again for a new one")
		}
		return false, nil
	})
	if err != nil {
		return err
	}
	r.connected(conn)
	return nil
}

func (r *run) connected(conn api.Connection) {
	r.say(conn, "Connected %s (%s) as connection %s.", conn.Name, cmp.Or(conn.Account, "no account"), conn.ID)
	r.warn(conn.Warnings)
	if !conn.ReconnectBy.IsZero() {
		r.notes.Linef("It must be reconnected by %s.", r.clock(conn.ReconnectBy))
	}
}
