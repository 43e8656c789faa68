package cli

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/cli/display"
)

// postFilterFlags choose posts, to list or to export.
type postFilterFlags struct {
	state, connection, account, from, to, tz string
	held                                     bool
}

func (f *postFilterFlags) bind(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.state, "state", "", "only this `STATE`: draft, pending_approval, scheduled, publishing, published, unconfirmed, failed, cancelled or deleted")
	flags.StringVarP(&f.connection, "connection", "c", "", "only this `CONNECTION`, by id or name")
	flags.StringVar(&f.account, "account", "", "only this `ACCOUNT`")
	flags.BoolVar(&f.held, "held", false, "only posts that are held")
	flags.StringVar(&f.from, "from", "", "only posts due at or after `TIME`; also a day, or 7d for that long ago")
	flags.StringVar(&f.to, "to", "", "only posts due before `TIME`")
	flags.StringVar(&f.tz, "tz", "", "read and show times in this `ZONE` (default: this machine's)")
}

// filter also makes the zone of --tz the one in which times are shown.
func (f *postFilterFlags) filter(ctx context.Context, r *run, page api.Page) (_ api.PostFilter, err error) {
	filter := api.PostFilter{Page: page, State: api.PostState(f.state), Account: f.account, Held: f.held}
	if r.zone, err = r.location(f.tz); err != nil {
		return filter, err
	}
	if filter.From, err = r.boundary("from", f.from, f.tz); err != nil {
		return filter, err
	}
	if filter.To, err = r.boundary("to", f.to, f.tz); err != nil {
		return filter, err
	}
	filter.Connection, err = r.connectionFilter(ctx, f.connection)
	return filter, err
}

func (r *run) postList() *cobra.Command {
	var (
		p     paging
		f     postFilterFlags
		order string
	)
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List posts by their time",
		Example: `  postern post list --state scheduled
  postern post list --from today --to +1w
  postern post list --order desc --limit 10`,
		Args: takes(0, 0),
		RunE: r.online(func(ctx context.Context, _ []string) error {
			filter, err := f.filter(ctx, r, p.page())
			if err != nil {
				return err
			}
			filter.Order = order
			return r.postTable().list(ctx, r, p, r.client.Posts(filter))
		}),
	}
	f.bind(cmd)
	p.bind(cmd)
	cmd.Flags().StringVar(&order, "order", "asc", "the `ORDER`: asc for the earliest first, or desc")
	return cmd
}

func (r *run) postTable() table[api.Post] {
	return table[api.Post]{
		header: "ID,STATE,AT,TEXT,NOTE",
		row: func(p api.Post) []string {
			state := string(p.State)
			if p.HoldReason != "" {
				state += " (held)"
			}
			return []string{p.ID, state, r.clock(p.At), display.Excerpt(p.Text), cmp.Or(p.HoldReason, string(p.ErrorCode), p.URL)}
		},
		none: "There are no such posts.",
	}
}

func (r *run) postShow() *cobra.Command {
	var wait waitFlags
	cmd := &cobra.Command{
		Use:   "show ID",
		Short: "Show a post and its history",
		Example: `  postern post show ID
  postern post show ID --wait`,
		Args: takes(1, 1),
		RunE: r.online(func(ctx context.Context, args []string) error {
			post, err := r.client.Post(ctx, args[0])
			if err == nil && wait.wait {
				return r.submitted(ctx, post, wait)
			}
			return r.showPost(post, err)
		}),
	}
	wait.bind(cmd)
	return cmd
}

// showPost prints in full the result of a call that returns a post.
func (r *run) showPost(post api.Post, err error) error {
	if err != nil {
		return err
	}
	r.show(post, r.postFields(post))
	if r.json || len(post.History) == 0 {
		return nil
	}
	r.out.Linef("")
	table[api.Step]{
		header: "TIME,EVENT,BY,REQUEST ID,MESSAGE",
		row: func(s api.Step) []string {
			return []string{r.clock(s.At), phrase(s.Action, s.Event, nonzero(s.Attempt), s.Outcome), s.Actor, s.RequestID, s.Message}
		},
	}.print(r, api.List[api.Step]{Items: post.History})
	return nil
}

func (r *run) postFields(p api.Post) (f display.Fields) {
	f.Add("Post", p.ID)
	f.Add("State", string(p.State))
	f.Add("Revision", nonzero(p.Revision))
	f.Add("At", r.spell(p.At, p.TZ))
	f.Add("Not after", r.spell(p.NotAfter, p.TZ))
	f.Add("Queue", p.Queue)
	f.Add("Schedule", p.Schedule)
	f = append(f, contentFields(p.Content)...)
	f.Add("URL", p.URL)
	f.Add("Remote id", p.RemoteID)
	f.Add("Published", r.clock(p.PublishedAt))
	f.Add("Attempts", nonzero(p.Attempts))
	f.Add("Held", p.HoldReason)
	f.Add("Under way", p.Pending)
	if p.Progress != nil {
		f.Add("Media sent", display.Bytes(p.Progress.Sent)+" of "+display.Bytes(p.Progress.Total))
	}
	f.Add("Rejected", p.Rejection)
	f.Add("Error", phrase(string(p.ErrorCode), p.ErrorMessage))
	f.Add("Dead letter", p.DeadLetter)
	f.Add("Warning", p.Warnings...)
	if p.Preview != nil {
		var read strings.Builder
		for _, span := range p.Preview.Spans {
			read.WriteString(span.Text)
		}
		f.Add("Readers see", read.String())
		for _, span := range p.Preview.Spans {
			if span.Kind != "text" {
				f.Add("Live "+span.Kind, span.Text)
			}
		}
		f.Add("Length", fmt.Sprint(p.Preview.Length))
		f.Add("Request", indented(p.Preview.Request))
	}
	return f
}

func contentFields(c api.Content) (f display.Fields) {
	f.Add("Connection", c.Connection)
	f.Add("Account", c.Account)
	f.Add("Visibility", c.Visibility)
	f.Add("Text", c.Text)
	for _, m := range c.Media {
		f.Add("Media", m.ID)
		f.Add("  alt", m.Alt)
		f.Add("  title", m.Title)
	}
	if c.Link != nil {
		f.Add("Link", c.Link.URL)
		f.Add("  title", c.Link.Title)
		f.Add("  description", c.Link.Description)
		f.Add("  thumbnail", c.Link.Thumbnail)
	}
	if c.Poll != nil {
		f.Add("Poll", c.Poll.Question)
		f.Add("  option", c.Poll.Options...)
		f.Add("  days", nonzero(c.Poll.Days))
	}
	f.Add("Reshare", c.Reshare)
	f.Add("First comment", c.FirstComment)
	f.Add("Options", indented(c.Options))
	return f
}

// phrase joins the parts that are not empty.
func phrase(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), " ")
}

// indented lays out JSON for reading, and null as nothing.
func indented(raw json.RawMessage) string {
	var b bytes.Buffer
	if json.Indent(&b, raw, "", "  ") != nil || b.String() == "null" {
		return ""
	}
	return b.String()
}
