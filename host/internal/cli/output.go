package cli

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/client"
	"github.com/postern/postern/host/internal/cli/display"
)

// everything is the largest page, for reading a list to its end.
var everything = api.Page{Limit: 1000}

// say prints v as JSON, or else a sentence about it.
func (r *run) say(v any, format string, args ...any) {
	if r.json {
		r.out.JSON(v)
	} else {
		r.out.Linef(format, args...)
	}
}

// show prints v as JSON, or else its fields.
func (r *run) show(v any, fields display.Fields) {
	if r.json {
		r.out.JSON(v)
	} else {
		r.out.Fields(fields)
	}
}

// removed reports a removal, for which the API has no body.
func (r *run) removed(kind, id string) {
	if !r.json {
		r.out.Linef("Removed %s %s.", kind, id)
	}
}

// removal makes the remove command for a kind of thing.
func (r *run) removal(kind, short, example string, remove func(*client.Client, context.Context, string) error) *cobra.Command {
	return &cobra.Command{
		Use:     "remove " + strings.ToUpper(kind),
		Short:   short,
		Example: fmt.Sprintf("  postern %s remove %s", kind, example),
		Args:    takes(1, 1),
		RunE: r.online(func(ctx context.Context, args []string) error {
			err := remove(r.client, ctx, args[0])
			if err == nil {
				r.removed(kind, args[0])
			}
			return err
		}),
	}
}

func (r *run) warn(warnings []string) {
	for _, warning := range warnings {
		r.notes.Linef("warning: %s", warning)
	}
}

// paging holds the flags of every command that lists.
type paging struct {
	api.Page
	all bool
}

func (p *paging) bind(cmd *cobra.Command) {
	cmd.Flags().IntVar(&p.Limit, "limit", 100, "list at most `N`, up to 1000")
	cmd.Flags().StringVar(&p.Cursor, "cursor", "", "go on from the `CURSOR` that an earlier list gave")
	cmd.Flags().BoolVar(&p.all, "all", false, "list every page")
	cmd.MarkFlagsMutuallyExclusive("limit", "all")
}

func (p *paging) page() api.Page {
	if p.all {
		return api.Page{Limit: everything.Limit, Cursor: p.Cursor}
	}
	return p.Page
}

// A table says how to list one kind of thing.
type table[T any] struct {
	header string // the columns' titles, with commas between them
	row    func(T) []string
	none   string // what to say in place of an empty table
}

// list fetches and prints what the paging flags ask for.
func (t table[T]) list(ctx context.Context, r *run, p paging, from client.Listing[T]) (err error) {
	var list api.List[T]
	if p.all {
		list.Items, err = collect(ctx, from)
	} else {
		list, err = from.Page(ctx)
	}
	if err != nil {
		return err
	}
	t.print(r, list)
	return nil
}

func (t table[T]) print(r *run, list api.List[T]) {
	switch {
	case r.json:
		r.out.JSON(list)
	case len(list.Items) == 0 && list.Next == "":
		r.notes.Linef("%s", t.none)
	default:
		rows := make([][]string, len(list.Items))
		for i, item := range list.Items {
			rows[i] = t.row(item)
		}
		r.out.Table(strings.Split(t.header, ","), rows)
		if list.Next != "" {
			r.notes.Linef("There is more: add --all, or --cursor %s", list.Next)
		}
	}
}

func collect[T any](ctx context.Context, from client.Listing[T]) ([]T, error) {
	items := []T{}
	for item, err := range from.All(ctx) {
		if err != nil {
			return nil, err
		}
		items = append(items, item)
	}
	return items, nil
}

// nonzero writes n, or nothing for zero.
func nonzero(n int) string {
	if n == 0 {
		return ""
	}
	return fmt.Sprint(n)
}
