package cli

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/cli/display"
)

func (r *run) dlq() *cobra.Command {
	return noun("dlq", "Deal with the jobs that Postern gave up on", r.dlqList(), r.dlqShow(), r.dlqReplay(), r.dlqDiscard())
}

// letterFlags choose dead letters.
type letterFlags struct {
	connection, post, action, code string
}

func (f *letterFlags) bind(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVarP(&f.connection, "connection", "c", "", "only this `CONNECTION`, by id or name")
	flags.StringVar(&f.post, "post", "", "only the post with this `ID`")
	flags.StringVar(&f.action, "action", "", "only this `ACTION`, such as publish or comment")
	flags.StringVar(&f.code, "error-code", "", "only this `CODE`, such as RATE_LIMIT_EXHAUSTED")
}

func (f *letterFlags) filter(ctx context.Context, r *run, page api.Page) (api.DeadLetterFilter, error) {
	connection, err := r.connectionFilter(ctx, f.connection)
	return api.DeadLetterFilter{
		Page: page, Connection: connection, Post: f.post, Action: f.action, ErrorCode: api.ErrorCode(strings.ToUpper(f.code)),
	}, err
}

func (r *run) dlqList() *cobra.Command {
	var (
		p paging
		f letterFlags
	)
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List the dead letters, oldest first",
		Example: `  postern dlq list
  postern dlq list --error-code OUTCOME_UNKNOWN`,
		Args: takes(0, 0),
		RunE: r.online(func(ctx context.Context, _ []string) error {
			filter, err := f.filter(ctx, r, p.page())
			if err != nil {
				return err
			}
			return table[api.DeadLetter]{
				header: "ID,ACTION,POST,CODE,LAST ATTEMPT,MESSAGE",
				row: func(d api.DeadLetter) []string {
					return []string{d.ID, d.Action, d.PostID, string(d.ErrorCode), r.clock(d.LastAttempt), display.Excerpt(d.ErrorMessage)}
				},
				none: "There are no such dead letters.",
			}.list(ctx, r, p, r.client.DeadLetters(filter))
		}),
	}
	f.bind(cmd)
	p.bind(cmd)
	return cmd
}

func (r *run) dlqShow() *cobra.Command {
	return &cobra.Command{
		Use:     "show ID",
		Short:   "Show a dead letter, with what it was to send",
		Example: "  postern dlq show ID",
		Args:    takes(1, 1),
		RunE: r.online(func(ctx context.Context, args []string) error {
			d, err := r.client.DeadLetter(ctx, args[0])
			if err != nil {
				return err
			}
			var f display.Fields
			f.Add("Dead letter", d.ID)
			f.Add("Action", d.Action)
			f.Add("Job", d.JobID)
			f.Add("Post", d.PostID)
			f.Add("Connection", d.ConnectionID)
			f.Add("Platform", d.Platform)
			f.Add("Error", phrase(string(d.ErrorCode), d.ErrorMessage))
			f.Add("Reason", d.Reason)
			f.Add("Attempts", fmt.Sprint(d.RetryCount))
			f.Add("First attempt", r.clock(d.FirstAttempt))
			f.Add("Last attempt", r.clock(d.LastAttempt))
			f.Add("Payload", indented(d.Payload))
			r.show(d, f)
			return nil
		}),
	}
}

func (r *run) dlqReplay() *cobra.Command {
	var (
		in       api.Replay
		replayed = api.List[api.Replayed]{Items: []api.Replayed{}}
	)
	cmd := &cobra.Command{
		Use:   "replay [ID...]",
		Short: "Run the jobs of dead letters again",
		Example: `  postern dlq replay ID
  postern dlq replay --all --error-code RATE_LIMIT_EXHAUSTED
  postern dlq replay ID --force`,
	}
	each := r.eachLetter(cmd, func(ctx context.Context, id string) error {
		job, err := r.client.ReplayDeadLetter(ctx, id, in)
		if err != nil {
			return err
		}
		if replayed.Items = append(replayed.Items, job); !r.json {
			r.out.Linef("Replayed %s as job %s.", id, job.JobID)
		}
		return nil
	})
	cmd.RunE = r.online(func(ctx context.Context, ids []string) error {
		err := each(ctx, ids)
		switch {
		case !r.json, err != nil && len(replayed.Items) == 0:
		case len(ids) == 1:
			r.out.JSON(replayed.Items[0])
		default:
			r.out.JSON(replayed)
		}
		return err
	})
	cmd.Flags().BoolVar(&in.Force, "force", false, "also where the outcome is unknown, which may publish a post twice")
	return cmd
}

func (r *run) dlqDiscard() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "discard [ID...]",
		Short: "Drop dead letters for good",
		Example: `  postern dlq discard ID
  postern dlq discard --all --action comment`,
	}
	cmd.RunE = r.online(r.eachLetter(cmd, func(ctx context.Context, id string) error {
		err := r.client.DeleteDeadLetter(ctx, id)
		if err == nil {
			r.removed("dead letter", id)
		}
		return err
	}))
	return cmd
}

// eachLetter gives cmd the flags that choose dead letters, and returns an action
// that does something to each. One that is refused does not stop the others.
func (r *run) eachLetter(cmd *cobra.Command, do func(ctx context.Context, id string) error) action {
	var (
		f   letterFlags
		all bool
	)
	f.bind(cmd)
	cmd.Flags().BoolVar(&all, "all", false, "every dead letter that the filters leave")
	return func(ctx context.Context, ids []string) (err error) {
		switch {
		case all == (len(ids) > 0), !all && f != letterFlags{}:
			return badInputf("give either ids, or --all with any filters")
		case len(ids) == 1:
			return do(ctx, ids[0])
		case all:
			if ids, err = f.ids(ctx, r); err != nil {
				return err
			}
		}
		refused := 0
		for _, id := range ids {
			if err := do(ctx, id); unreachable(err) || ctx.Err() != nil {
				return err
			} else if err != nil {
				refused++
				r.notes.Block(id + ": " + explain(err))
			}
		}
		if refused > 0 {
			return fmt.Errorf("%d of %s were left as they are", refused, display.Count(len(ids), "dead letter"))
		}
		return nil
	}
}

// ids lists the matches up front, so that a job that fails again is not met twice.
func (f *letterFlags) ids(ctx context.Context, r *run) (ids []string, err error) {
	filter, err := f.filter(ctx, r, everything)
	if err != nil {
		return nil, err
	}
	for letter, err := range r.client.DeadLetters(filter).All(ctx) {
		if err != nil {
			return nil, err
		}
		ids = append(ids, letter.ID)
	}
	if len(ids) == 0 {
		r.notes.Linef("There are no such dead letters.")
	}
	return ids, nil
}
