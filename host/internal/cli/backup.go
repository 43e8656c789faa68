package cli

import (
	"context"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/postern/postern/host/internal/cli/display"
	"github.com/postern/postern/internal/storage/backup"
)

// backupReport is what backup and restore print as JSON.
type backupReport struct {
	File    string    `json:"file"`
	TakenAt time.Time `json:"taken_at"`
	Records int       `json:"records"`
	Blobs   int       `json:"blobs"`
}

func (b backupReport) contents() string {
	return display.Count(b.Records, "record") + " and " + display.Count(b.Blobs, "media file")
}

func (r *run) backup() *cobra.Command {
	return &cobra.Command{
		Use:   "backup FILE",
		Short: "Save the whole store as it stands, while serving",
		Long: `Save the whole store as it stands, media included. FILE appears only once the
backup has been read to its end and found whole; - writes to standard output.
Secrets stay encrypted, so keep the master key too, somewhere else.`,
		Example: `  postern backup postern.backup
  postern backup - | gzip > postern.backup.gz`,
		Args: takes(1, 1),
		RunE: r.online(func(ctx context.Context, args []string) error {
			if args[0] == "-" {
				if r.out.Terminal() {
					return badInputf("a backup is not text: give a file, or a pipe")
				}
				_, err := r.download(ctx, r.Stdout)
				return err
			}
			var summary backup.Summary
			err := writeFile(args[0], func(w io.Writer) (err error) {
				summary, err = r.download(ctx, w)
				return err
			})
			if err != nil {
				return err
			}
			report := backupReport{args[0], summary.Time, summary.Records, summary.Blobs}
			r.say(report, "Saved %s to %s.", report.contents(), report.File)
			return nil
		}),
	}
}

// download checks a backup on its way to w, since a proxy can end a stream that
// was cut off as if it were whole.
func (r *run) download(ctx context.Context, w io.Writer) (backup.Summary, error) {
	type verdict struct {
		summary backup.Summary
		err     error
	}
	from, to := io.Pipe()
	checked := make(chan verdict, 1)
	go func() {
		summary, err := backup.Check(ctx, from)
		from.CloseWithError(err)
		checked <- verdict{summary, err}
	}()
	err := r.client.Backup(ctx, io.MultiWriter(w, to))
	to.CloseWithError(err)
	v := <-checked
	if err != nil {
		return v.summary, err
	}
	return v.summary, v.err
}
