package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/cli/display"
	"github.com/postern/postern/host/internal/config"
	"github.com/postern/postern/host/internal/sheet"
)

type importFlags struct {
	connection, account, tz, dateOrder string
	dryRun, approval, allowPrivate     bool
}

func (r *run) importCalendar() *cobra.Command {
	var f importFlags
	cmd := &cobra.Command{
		Use:   "import FILE",
		Short: "Schedule the posts in a spreadsheet",
		Long: `Schedule the posts in a CSV, TSV or xlsx file, with the columns at, text, media,
alt, link, link_title, first_comment and account, or with Buffer's or Ayrshare's.

If any row is bad, all the bad ones are listed and nothing is stored. A row that
was imported before adds nothing, so an import that was cut off can be run again.`,
		Example: `  postern import calendar.xlsx --tz Europe/Berlin --dry-run
  postern import calendar.csv --connection marketing --date-order dmy`,
		Args: takes(1, 1),
		RunE: r.online(func(ctx context.Context, args []string) error {
			im, err := r.readCalendar(args[0], f)
			if err != nil {
				return err
			}
			defer im.uploads.discard(ctx)
			if err := im.judge(ctx); err != nil {
				return err
			}
			if len(im.problems) == 0 && !f.dryRun {
				if err := im.store(ctx); err != nil {
					return fmt.Errorf("%w\nThe import was cut off. Run it again to finish it: no post will be added twice", err)
				}
			}
			return im.report()
		}),
	}
	bindConnection(cmd, &f.connection)
	flags := cmd.Flags()
	flags.StringVar(&f.account, "account", "", "the `ACCOUNT` for rows that name none (default: the connection's own)")
	flags.StringVar(&f.tz, "tz", "", "the `ZONE` of times that have no offset (default: this machine's)")
	flags.StringVar(&f.dateOrder, "date-order", "", "the `ORDER` of day and month, dmy or mdy, where the file does not settle it")
	flags.BoolVar(&f.approval, "approval", false, "make each post wait for approval")
	flags.BoolVar(&f.allowPrivate, "allow-private", false, "fetch media from private and loopback addresses too")
	flags.BoolVar(&f.dryRun, "dry-run", false, "check every row and show the plan; store nothing")
	return cmd
}

func (r *run) readCalendar(path string, f importFlags) (*importer, error) {
	order := sheet.DateOrder(strings.ToLower(f.dateOrder))
	if order != "" && order != sheet.DMY && order != sheet.MDY {
		return nil, badInputf("--date-order is %q: it must be dmy or mdy", f.dateOrder)
	}
	zone, err := r.location(f.tz)
	if err != nil {
		return nil, err
	}
	r.zone = zone
	cfg := config.Default() // This machine's configuration says nothing about another's host.
	if !r.remote() {
		if cfg, err = r.config(); err != nil {
			return nil, err
		}
	}
	f.allowPrivate = f.allowPrivate || cfg.Webhooks.AllowPrivate
	calendar, err := sheet.Read(path, sheet.Options{Zone: zone, DateOrder: order})
	problems, partly := errors.AsType[sheet.Problems](err)
	if err != nil && !partly {
		return nil, badInput{err}
	}
	for _, note := range calendar.Notes {
		r.notes.Linef("note: %s", note)
	}
	if len(calendar.Unused) > 0 {
		r.notes.Linef("note: %s", notUsed(calendar.Unused))
	}
	im := &importer{
		r: r, flags: f, folder: filepath.Dir(path), problems: problems,
		uploads: r.newUploads(), sent: map[string]sentMedia{}, mediaLimit: cfg.Limits.MediaSize,
	}
	for _, row := range calendar.Rows {
		im.rows = append(im.rows, &importRow{Row: row})
	}
	return im, nil
}

func notUsed(columns []string) string {
	if len(columns) == 1 {
		return fmt.Sprintf("the column %q is not used", columns[0])
	}
	quoted := make([]string, len(columns))
	for i, column := range columns {
		quoted[i] = strconv.Quote(column)
	}
	return "these columns are not used: " + strings.Join(quoted, ", ")
}

// importReport is what import prints as JSON.
type importReport struct {
	Items    []importedItem  `json:"items"`
	Problems []importProblem `json:"problems,omitempty"`
}

type importedItem struct {
	At           time.Time         `json:"at,omitzero"`
	Text         string            `json:"text"`
	Media        []importedMedia   `json:"media,omitempty"`
	Link         string            `json:"link,omitempty"`
	LinkTitle    string            `json:"link_title,omitempty"`
	FirstComment string            `json:"first_comment,omitempty"`
	Account      string            `json:"account,omitempty"`
	Draft        bool              `json:"draft,omitempty"`
	Approval     bool              `json:"approval,omitempty"`
	Line         int               `json:"line"`
	Outcome      api.ImportOutcome `json:"outcome"`
	PostID       string            `json:"post_id,omitempty"`
	Warnings     []string          `json:"warnings,omitempty"`
}

type importedMedia struct {
	Source string `json:"source"`
	Alt    string `json:"alt,omitempty"`
}

type importProblem struct {
	Line    int    `json:"line"`
	Message string `json:"message"`
}

func (row *importRow) item() importedItem {
	item := importedItem{
		At: row.At, Text: row.Text, Link: row.Link, LinkTitle: row.LinkTitle, FirstComment: row.FirstComment, Account: row.post.Account,
		Draft: row.Draft, Approval: row.post.Approval, Line: row.Line, Outcome: row.result.Outcome, PostID: row.result.PostID, Warnings: row.result.Warnings,
	}
	for i, source := range row.Media {
		item.Media = append(item.Media, importedMedia{source, row.Alt[i]})
	}
	return item
}

func (im *importer) report() error {
	r := im.r
	report := importReport{Items: make([]importedItem, len(im.rows))}
	count := map[api.ImportOutcome]int{}
	for i, row := range im.rows {
		report.Items[i] = row.item()
		count[row.result.Outcome]++
	}
	im.warn()
	slices.SortStableFunc(im.problems, func(a, b sheet.Problem) int { return cmp.Compare(a.Line, b.Line) })
	badLines := map[int]bool{}
	for _, p := range im.problems {
		badLines[p.Line] = true
		report.Problems = append(report.Problems, importProblem(p))
		r.notes.Linef("line %d: %s", p.Line, p.Message)
	}
	if r.json {
		r.out.JSON(report)
	}

	created, known := count[api.ImportCreated], count[api.ImportExists]
	switch bad := display.Count(len(badLines), "bad row"); {
	case len(badLines) > 0 && created > 0:
		return badInputf("%s turned up after %s had been stored: correct the file and import it again, which adds only the rest", bad, display.Count(created, "post"))
	case len(badLines) > 0:
		return badInputf("the file has %s, so nothing was stored", bad)
	case r.json:
	case im.flags.dryRun:
		r.planTable().print(r, api.List[importedItem]{Items: report.Items})
		r.out.Linef("This would add %s; %d imported before. Nothing was stored.", display.Count(count[api.ImportValid], "post"), known)
	default:
		r.out.Linef("Added %s; %d imported before.", display.Count(created, "post"), known)
	}
	return nil
}

// warn prints each warning once, since most of a year's rows may share it.
func (im *importer) warn() {
	var warnings []string
	lines := map[string][]int{}
	for _, row := range im.rows {
		for _, warning := range row.result.Warnings {
			if lines[warning] == nil {
				warnings = append(warnings, warning)
			}
			lines[warning] = append(lines[warning], row.Line)
		}
	}
	for _, warning := range warnings {
		where := fmt.Sprint("line ", lines[warning][0])
		if more := len(lines[warning]) - 1; more > 0 {
			where += fmt.Sprintf(" and %d more", more)
		}
		im.r.notes.Linef("warning: %s: %s", where, warning)
	}
}

func (r *run) planTable() table[importedItem] {
	return table[importedItem]{
		header: "LINE,AT,PLAN,MEDIA,TEXT",
		row: func(item importedItem) []string {
			plan, at := "add", ""
			switch {
			case item.Outcome == api.ImportExists:
				plan = "skip"
			case item.Draft:
				plan = "draft"
			}
			if !item.At.IsZero() {
				at = item.At.In(r.zone).Format("Mon ") + r.clock(item.At)
			}
			return []string{fmt.Sprint(item.Line), at, plan, nonzero(len(item.Media)), display.Excerpt(item.Text)}
		},
		none: "The file has no posts.",
	}
}
