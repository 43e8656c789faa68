package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/client"
)

func (r *run) key() *cobra.Command {
	return noun("key", "Manage API keys", r.keyAdd(), r.keyList(),
		r.removal("key", "Revoke a key, given by its id", "ID", (*client.Client).DeleteKey))
}

func (r *run) keyAdd() *cobra.Command {
	var role string
	cmd := &cobra.Command{
		Use:   "add NAME",
		Short: "Make an API key, and print it once",
		Long: `Make an API key, and print it once. Each role may also do all that is above it:

  viewer    read
  editor    write posts, media and schedules
  approver  approve and reject others' posts; replay, discard and resolve
  owner     manage the tenant's apps, connections, webhooks and keys; make raw calls`,
		Example: `  postern key add website --role editor
  postern key add acme-owner --role owner --tenant acme`,
		Args: takes(1, 1),
		RunE: r.online(func(ctx context.Context, args []string) error {
			key, err := r.client.CreateKey(ctx, api.KeyInput{Name: args[0], Role: api.Role(role)})
			if err != nil {
				return err
			}
			r.say(key, "%s", key.Key)
			r.notes.Linef("That is the %s key %s, with the id %s. Keep it now: it is not shown again.", key.Role, key.Name, key.ID)
			return nil
		}),
	}
	cmd.Flags().StringVar(&role, "role", "", "its `ROLE`: viewer, editor, approver or owner")
	require(cmd, "role")
	return cmd
}

func (r *run) keyList() *cobra.Command {
	var p paging
	cmd := &cobra.Command{
		Use:     "list",
		Short:   "List a tenant's keys",
		Example: "  postern key list --tenant acme",
		Args:    takes(0, 0),
		RunE: r.online(func(ctx context.Context, _ []string) error {
			return table[api.Key]{
				header: "ID,NAME,ROLE,TENANT,CREATED",
				row: func(k api.Key) []string {
					return []string{k.ID, k.Name, string(k.Role), k.Tenant, r.clock(k.CreatedAt)}
				},
				none: `There are no keys. Make one with "postern key add".`,
			}.list(ctx, r, p, r.client.Keys(p.page()))
		}),
	}
	p.bind(cmd)
	return cmd
}
