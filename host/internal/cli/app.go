package cli

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/client"
	"github.com/postern/postern/host/internal/cli/display"
)

func (r *run) app() *cobra.Command {
	return noun("app", "Manage the OAuth apps that accounts connect through",
		r.appAdd(), r.appList(), r.appShow(), r.appEdit(), r.appRemove())
}

// appFlags are the flags that adding and editing an app share.
type appFlags struct {
	clientID, profile string
	secret            secret
	scopes            []string
	options           map[string]string
}

func (f *appFlags) bind(cmd *cobra.Command) {
	f.secret.name = "client secret"
	f.secret.bind(cmd)
	cmd.Flags().StringVar(&f.clientID, "client-id", "", "the app's client `ID` on the platform")
	cmd.Flags().StringVar(&f.profile, "profile", "", "the `PROFILE` that sets its scopes; \"postern plugin list\" shows the choices")
	cmd.Flags().StringArrayVar(&f.scopes, "scope", nil, "a `SCOPE` to ask for in place of the profile's; repeatable")
	f.options = pairs(cmd, "option", "a `KEY=VALUE` that the platform's plugin defines; repeatable")
}

func (r *run) appAdd() *cobra.Command {
	var (
		f        appFlags
		platform string
	)
	cmd := &cobra.Command{
		Use:   "add NAME",
		Short: "Register an app that you made on a platform",
		Long:  "Register an app that you made on a platform, and print the redirect URL to enter there.\nThe client secret comes from a file, the environment, a pipe or a prompt.",
		Example: `  postern app add myapp --client-id 86abc123
  postern app add company --client-id 86def456 --profile pages --client-secret-file secret.txt`,
		Args: takes(1, 1),
		RunE: r.online(func(ctx context.Context, args []string) error {
			clientSecret, err := f.secret.obtain(ctx, r)
			if err != nil {
				return err
			}
			app, err := r.client.CreateApp(ctx, api.AppInput{
				Name: args[0], Platform: platform, ClientID: f.clientID, ClientSecret: clientSecret,
				Profile: f.profile, Scopes: words(f.scopes), Options: f.options,
			})
			if err != nil {
				return err
			}
			r.show(app, appFields(app))
			r.notes.Linef("Register the redirect URL with the platform, then run: postern connect %s", app.Name)
			return nil
		}),
	}
	f.bind(cmd)
	cmd.Flags().StringVar(&platform, "platform", "", "the `PLUGIN` that it is for; needed if there are several")
	require(cmd, "client-id")
	return cmd
}

func (r *run) appList() *cobra.Command {
	var p paging
	cmd := &cobra.Command{
		Use:     "list",
		Short:   "List the apps",
		Example: "  postern app list",
		Args:    takes(0, 0),
		RunE: r.online(func(ctx context.Context, _ []string) error {
			return table[api.App]{
				header: "ID,NAME,PLATFORM,PROFILE,CLIENT ID,PROBLEM",
				row:    func(a api.App) []string { return []string{a.ID, a.Name, a.Platform, a.Profile, a.ClientID, a.Reason} },
				none:   `There are no apps. Add one with "postern app add".`,
			}.list(ctx, r, p, r.client.Apps(p.page()))
		}),
	}
	p.bind(cmd)
	return cmd
}

func (r *run) appShow() *cobra.Command {
	return &cobra.Command{
		Use:     "show APP",
		Short:   "Show an app, with the URLs to register",
		Example: "  postern app show myapp",
		Args:    takes(1, 1),
		RunE: r.online(func(ctx context.Context, args []string) error {
			app, err := r.client.App(ctx, args[0])
			if err != nil {
				return err
			}
			r.show(app, appFields(app))
			return nil
		}),
	}
}

func (r *run) appEdit() *cobra.Command {
	var (
		f    appFlags
		name string
	)
	cmd := &cobra.Command{
		Use:   "edit APP",
		Short: "Change an app",
		Long: `Change an app. An option with an empty value is removed, and --scope "" returns to the profile's scopes.

The secret changes with --client-secret-file, or when there is no other flag: it
then comes from the environment, a pipe or a prompt.`,
		Example: `  postern app edit myapp --client-secret-file secret.txt
  postern app edit myapp --profile pages`,
		Args: takes(1, 1),
	}
	cmd.RunE = r.online(func(ctx context.Context, args []string) error {
		app, err := r.client.App(ctx, args[0])
		if err != nil {
			return err
		}
		options := map[string]string{}
		maps.Copy(options, app.Options)
		maps.Copy(options, f.options)
		maps.DeleteFunc(options, func(_, value string) bool { return value == "" })
		patch := api.AppPatch{
			Name:     given(cmd, "name", name),
			ClientID: given(cmd, "client-id", f.clientID),
			Profile:  given(cmd, "profile", f.profile),
			Scopes:   given(cmd, "scope", words(f.scopes)),
			Options:  given(cmd, "option", options),
		}
		// A variable left over from another app must not replace this one's secret.
		if f.secret.file != "" || patch == (api.AppPatch{}) {
			clientSecret, err := f.secret.obtain(ctx, r)
			if err != nil {
				return err
			}
			patch.ClientSecret = &clientSecret
		} else if r.env(f.secret.variable()) != "" {
			r.notes.Linef("The secret stays as it is. To take it from %s, run this with no flag.", f.secret.variable())
		}
		if app, err = r.client.UpdateApp(ctx, app.ID, patch); err != nil {
			return err
		}
		r.show(app, appFields(app))
		return nil
	})
	f.bind(cmd)
	cmd.Flags().StringVar(&name, "name", "", "a new `NAME`")
	return cmd
}

func (r *run) appRemove() *cobra.Command {
	return r.removal("app", "Remove an app and its secret", "myapp", (*client.Client).DeleteApp)
}

func appFields(app api.App) (f display.Fields) {
	f.Add("App", app.ID)
	f.Add("Name", app.Name)
	f.Add("Platform", app.Platform)
	f.Add("Client id", app.ClientID)
	f.Add("Profile", app.Profile)
	f.Add("Scopes", strings.Join(app.Scopes, " "))
	for _, key := range slices.Sorted(maps.Keys(app.Options)) {
		f.Add("Option", key+"="+app.Options[key])
	}
	f.Add("Redirect URL", app.RedirectURL)
	f.Add("Webhook URL", app.WebhookURL)
	f.Add("Problem", app.Reason)
	return f
}
