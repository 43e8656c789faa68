package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/postern/postern/host/api"
)

func (r *run) tenants() *cobra.Command {
	return noun("tenant", "Manage customers, whose data no other can see", r.tenantAdd(), r.tenantList(), r.tenantRemove())
}

func (r *run) tenantAdd() *cobra.Command {
	return &cobra.Command{
		Use:     "add NAME",
		Short:   "Add a tenant",
		Example: "  postern tenant add acme",
		Args:    takes(1, 1),
		RunE: r.online(func(ctx context.Context, args []string) error {
			t, err := r.client.CreateTenant(ctx, api.TenantInput{Name: args[0]})
			if err != nil {
				return err
			}
			r.say(t, "Added tenant %s as %s.", t.Name, t.ID)
			r.notes.Linef("Give it a key: postern key add NAME --role owner --tenant %s", t.Name)
			return nil
		}),
	}
}

func (r *run) tenantList() *cobra.Command {
	var p paging
	cmd := &cobra.Command{
		Use:     "list",
		Short:   "List the tenants",
		Example: "  postern tenant list",
		Args:    takes(0, 0),
		RunE: r.online(func(ctx context.Context, _ []string) error {
			return table[api.Tenant]{
				header: "ID,NAME,CREATED",
				row:    func(t api.Tenant) []string { return []string{t.ID, t.Name, r.clock(t.CreatedAt)} },
				none:   "There are no tenants.",
			}.list(ctx, r, p, r.client.Tenants(p.page()))
		}),
	}
	p.bind(cmd)
	return cmd
}

func (r *run) tenantRemove() *cobra.Command {
	return &cobra.Command{
		Use:     "remove TENANT",
		Short:   "Remove a tenant with its keys, secrets and posts; on a terminal, ask first",
		Example: "  postern tenant remove acme",
		Args:    takes(1, 1),
		RunE: r.online(func(ctx context.Context, args []string) error {
			if err := r.confirm(ctx, fmt.Sprintf("Remove %s and all its data for good?", args[0])); err != nil {
				return err
			}
			if err := r.client.DeleteTenant(ctx, args[0]); err != nil {
				return err
			}
			r.removed("tenant", args[0])
			return nil
		}),
	}
}
