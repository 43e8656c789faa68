package cli

import (
	"cmp"
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/client"
	"github.com/postern/postern/host/internal/cli/display"
)

func (r *run) webhook() *cobra.Command {
	return noun("webhook", "Send events to your own URLs, or to Slack",
		r.webhookAdd(), r.webhookList(), r.webhookEdit(),
		r.removal("webhook", "Stop sending events to a URL", "ID", (*client.Client).DeleteWebhook))
}

func bindWebhook(cmd *cobra.Command, in *api.WebhookInput) {
	cmd.Flags().StringArrayVar(&in.Types, "type", nil, "an event `TYPE`, or a family such as post.*; repeatable (default: all)")
	cmd.Flags().StringVar(&in.Format, "format", "", "the `FORMAT`: json, or slack for a line that a person can read")
}

func (r *run) webhookAdd() *cobra.Command {
	var in api.WebhookInput
	cmd := &cobra.Command{
		Use:   "add URL",
		Short: "Send events to a URL, and print the signing secret once",
		Long:  "Send events to a URL, and print the signing secret once. For a URL that is itself a secret, give - and pipe it in.",
		Example: `  postern webhook add https://example.com/hooks/postern --type "post.*"
  postern webhook add - --format slack --type post.failed,post.unconfirmed < slack-url.txt`,
		Args: takes(1, 1),
		RunE: r.online(func(ctx context.Context, args []string) (err error) {
			if in.URL, err = r.webhookURL(ctx, args[0]); err != nil {
				return err
			}
			in.Types = words(in.Types)
			return r.showWebhook(r.client.CreateWebhook(ctx, in))
		}),
	}
	bindWebhook(cmd, &in)
	return cmd
}

func (r *run) webhookEdit() *cobra.Command {
	var in api.WebhookInput
	cmd := &cobra.Command{
		Use:     "edit WEBHOOK",
		Short:   "Change a webhook, keeping its secret",
		Example: `  postern webhook edit ID --type "connection.*"`,
		Args:    takes(1, 1),
	}
	cmd.RunE = r.online(func(ctx context.Context, args []string) error {
		url, err := r.webhookURL(ctx, in.URL)
		if err != nil {
			return err
		}
		patch := api.WebhookPatch{URL: given(cmd, "url", url), Types: given(cmd, "type", words(in.Types)), Format: given(cmd, "format", in.Format)}
		if patch == (api.WebhookPatch{}) {
			return errNoChange
		}
		return r.showWebhook(r.client.UpdateWebhook(ctx, args[0], patch))
	})
	cmd.Flags().StringVar(&in.URL, "url", "", "a new `URL`, or - to read it from standard input")
	bindWebhook(cmd, &in)
	return cmd
}

func (r *run) webhookURL(ctx context.Context, given string) (string, error) {
	if given == "-" {
		return r.readText(ctx, given)
	}
	return given, nil
}

func (r *run) webhookList() *cobra.Command {
	var p paging
	cmd := &cobra.Command{
		Use:     "list",
		Short:   "List the webhooks",
		Example: "  postern webhook list",
		Args:    takes(0, 0),
		RunE: r.online(func(ctx context.Context, _ []string) error {
			return table[api.Webhook]{
				header: "ID,FORMAT,TYPES,URL",
				row:    func(w api.Webhook) []string { return []string{w.ID, w.Format, webhookTypes(w), w.URL} },
				none:   `There are no webhooks. Add one with "postern webhook add".`,
			}.list(ctx, r, p, r.client.Webhooks(p.page()))
		}),
	}
	p.bind(cmd)
	return cmd
}

// showWebhook prints the result of a call that returns a webhook.
func (r *run) showWebhook(w api.Webhook, err error) error {
	if err != nil {
		return err
	}
	var f display.Fields
	f.Add("Webhook", w.ID)
	f.Add("URL", w.URL)
	f.Add("Types", webhookTypes(w))
	f.Add("Format", w.Format)
	f.Add("Secret", w.Secret)
	if r.show(w, f); w.Secret != "" {
		r.notes.Linef("Keep the secret now: it is not shown again.")
	}
	return nil
}

func webhookTypes(w api.Webhook) string {
	return cmp.Or(strings.Join(w.Types, ","), "all")
}
