package cli

import (
	"cmp"
	"context"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/cli/display"
	"github.com/postern/postern/host/internal/sheet"
)

func (r *run) export() *cobra.Command {
	var (
		f          postFilterFlags
		semicolons bool
	)
	cmd := &cobra.Command{
		Use:   "export [FILE]",
		Short: "Write posts, their URLs and their engagement as CSV",
		Long:  "Write posts, their URLs and their latest engagement as CSV for a spreadsheet, to FILE or\nstandard output. No cell runs as a formula.",
		Example: `  postern export posts.csv
  postern export --state published --from 30d > month.csv`,
		Args: takes(0, 1),
		RunE: r.online(func(ctx context.Context, args []string) error {
			if ext := strings.ToLower(filepath.Ext(optional(args))); ext == ".xlsx" || ext == ".xls" {
				return badInputf("an export is CSV, and Excel would not open it as %s: end the name in .csv", ext)
			}
			delimiter := byte(',')
			if semicolons {
				delimiter = ';'
			}
			filter, err := f.filter(ctx, r, everything)
			if err != nil {
				return err
			}
			count := 0
			write := func(w io.Writer) (err error) {
				count, err = r.writeCSV(ctx, sheet.NewWriter(w, delimiter), filter)
				return err
			}
			switch path := cmp.Or(optional(args), "-"); {
			case path != "-":
				if err = writeFile(path, write); err == nil {
					r.say(map[string]any{"file": path, "posts": count}, "Wrote %s to %s.", display.Count(count, "post"), path)
				}
			case r.json:
				err = r.postTable().list(ctx, r, paging{all: true}, r.client.Posts(filter))
			case r.out.Terminal():
				var csv strings.Builder
				err = write(&csv)
				for line := range strings.Lines(csv.String()) {
					r.out.Linef("%s", strings.TrimRight(line, "\r\n"))
				}
			default:
				err = write(r.Stdout)
			}
			return err
		}),
	}
	f.bind(cmd)
	cmd.Flags().BoolVar(&semicolons, "semicolons", false, "separate cells as Excel expects where 1.5 is written 1,5")
	return cmd
}

func (r *run) writeCSV(ctx context.Context, csv *sheet.Writer, filter api.PostFilter) (count int, err error) {
	for post, err := range r.client.Posts(filter).All(ctx) {
		if err != nil {
			return 0, err
		}
		latest, err := r.latestFigures(ctx, post)
		if err != nil {
			return 0, err
		}
		if err := csv.Write(sheet.Post{
			At: post.At.In(r.zone), Text: post.Text, State: string(post.State), URL: post.URL, Account: post.Account,
			Link: orZero(post.Link).URL, LinkTitle: orZero(post.Link).Title, FirstComment: post.FirstComment,
			ID: post.ID, Error: cmp.Or(post.ErrorMessage, post.HoldReason),
			Impressions: latest.Impressions, Clicks: latest.Clicks, Reactions: latest.Reactions, Comments: latest.Comments, Reshares: latest.Reshares,
		}); err != nil {
			return 0, err
		}
		count++
	}
	return count, csv.Flush()
}

func (r *run) latestFigures(ctx context.Context, post api.Post) (latest api.Snapshot, err error) {
	if post.RemoteID == "" {
		return latest, nil
	}
	// A request a post can reach the key's rate limit, which poll waits out.
	err = r.poll(ctx, func() (bool, error) {
		metrics, err := r.client.PostMetrics(ctx, post.ID)
		if n := len(metrics.Snapshots); n > 0 {
			latest = metrics.Snapshots[n-1]
		}
		return true, err
	})
	return latest, err
}
