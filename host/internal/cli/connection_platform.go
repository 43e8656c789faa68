package cli

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/cli/display"
)

func (r *run) connectionAccounts() *cobra.Command {
	return &cobra.Command{
		Use:     "accounts [CONNECTION]",
		Short:   "List who a connection can post as",
		Example: "  postern connection accounts",
		Args:    takes(0, 1),
		RunE: r.onConnection(func(ctx context.Context, conn api.Connection) error {
			return table[api.Account]{
				header: "ID,KIND,NAME",
				row:    func(a api.Account) []string { return []string{a.ID, a.Kind, a.Name} },
				none:   "This connection can post as no one.",
			}.list(ctx, r, paging{all: true}, r.client.Accounts(conn.ID, everything))
		}),
	}
}

func (r *run) connectionPosts() *cobra.Command {
	var (
		p       paging
		account string
	)
	cmd := &cobra.Command{
		Use:     "posts [CONNECTION]",
		Short:   "List an account's recent posts, as the platform has them",
		Example: "  postern connection posts --account urn:li:organization:42",
		Args:    takes(0, 1),
		RunE: r.onConnection(func(ctx context.Context, conn api.Connection) error {
			return table[api.RemotePost]{
				header: "ID,CREATED,TEXT",
				row:    func(p api.RemotePost) []string { return []string{p.ID, r.clock(p.CreatedAt), display.Excerpt(p.Text)} },
				none:   "The platform lists no posts.",
			}.list(ctx, r, p, r.client.RemotePosts(conn.ID, api.RemotePostFilter{Page: p.page(), Account: account}))
		}),
	}
	p.bind(cmd)
	bindAccount(cmd, &account)
	return cmd
}

func (r *run) connectionSubscribe() *cobra.Command {
	var (
		account string
		remove  bool
	)
	cmd := &cobra.Command{
		Use:   "subscribe [CONNECTION]",
		Short: "Ask the platform to report what happens to an account's posts",
		Example: `  postern connection subscribe --account urn:li:organization:42
  postern connection subscribe --account urn:li:organization:42 --remove`,
		Args: takes(0, 1),
		RunE: r.onConnection(func(ctx context.Context, conn api.Connection) error {
			account := cmp.Or(account, conn.Account)
			if remove {
				return r.unsubscribe(ctx, conn.ID, account)
			}
			sub, err := r.client.CreateSubscription(ctx, conn.ID, api.SubscriptionInput{Account: account})
			if err != nil {
				return err
			}
			r.say(sub, "Subscribed to %s; its notifications go to %s", sub.Account, sub.URL)
			return nil
		}),
	}
	bindAccount(cmd, &account)
	cmd.Flags().BoolVar(&remove, "remove", false, "end the subscription")
	return cmd
}

func (r *run) unsubscribe(ctx context.Context, connection, account string) error {
	for sub, err := range r.client.Subscriptions(connection, everything).All(ctx) {
		if err != nil {
			return err
		}
		if sub.Account != account {
			continue
		}
		if err := r.client.DeleteSubscription(ctx, connection, sub.ID); err != nil {
			return err
		}
		r.removed("the subscription to", account)
		return nil
	}
	r.notes.Linef("There is no subscription to %s.", account)
	return nil
}

func (r *run) connectionSubscriptions() *cobra.Command {
	return &cobra.Command{
		Use:     "subscriptions [CONNECTION]",
		Short:   "List the accounts that the platform reports on",
		Example: "  postern connection subscriptions",
		Args:    takes(0, 1),
		RunE: r.onConnection(func(ctx context.Context, conn api.Connection) error {
			return table[api.Subscription]{
				header: "ID,ACCOUNT,URL",
				row:    func(s api.Subscription) []string { return []string{s.ID, s.Account, s.URL} },
				none:   "There are no subscriptions.",
			}.list(ctx, r, paging{all: true}, r.client.Subscriptions(conn.ID, everything))
		}),
	}
}

func bindAccount(cmd *cobra.Command, account *string) {
	cmd.Flags().StringVar(account, "account", "", "an `ACCOUNT` that \"postern connection accounts\" lists (default: the connection's own)")
}
