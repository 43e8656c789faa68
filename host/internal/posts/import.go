package posts

import (
	"context"
	"net/http"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/internal/storage"
)

// ImportRecords holds the keys of imported rows. They outlive their posts, so
// that an old calendar can be imported again at any time.
var ImportRecords = storage.Collection[Receipt, *Receipt]{
	Name: "imports",
	ID:   func(r *Receipt) string { return r.Key },
}

type importRow struct {
	api.ImportResult
	key       string
	candidate *Candidate
}

// Import judges every row and, if none is refused, stores those that are new.
// Each is stored with its key, so an import that was cut off can be sent again.
func (s *Service) Import(ctx context.Context, who access.Caller, batch api.ImportBatch, dryRun bool) (api.List[api.ImportResult], error) {
	var list api.List[api.ImportResult]
	if err := who.May(access.CreatePost); err != nil {
		return list, err
	}
	rows := make([]importRow, len(batch.Items))
	err := each(ctx, len(rows), func(ctx context.Context, i int) (err error) {
		rows[i], err = s.vetRow(ctx, who, batch.Items[i])
		return err
	})
	refused := slices.ContainsFunc(rows, func(r importRow) bool { return r.Outcome == api.ImportRefused })
	if err == nil && !dryRun && !refused {
		if err = s.Floor.Check(0); err == nil {
			err = s.storeRows(ctx, rows)
		}
	}
	list.Items = make([]api.ImportResult, len(rows))
	for i, row := range rows {
		list.Items[i] = row.ImportResult
	}
	return list, err
}

// each works on several items at once, so that their waits overlap.
func each(ctx context.Context, n int, work func(context.Context, int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(32)
	for i := range n {
		group.Go(func() error { return work(ctx, i) })
	}
	return group.Wait()
}

func (s *Service) vetRow(ctx context.Context, who access.Caller, item api.ImportItem) (importRow, error) {
	row := importRow{key: ids.In(who.Tenant, ids.Derived("row", item.Post.Connection, item.Key))}
	row.Key = item.Key
	if imported, err := s.importedBefore(ctx, &row); imported || err != nil {
		return row, err
	}
	if item.Post.Queue != "" {
		row.Outcome = api.ImportRefused
		row.Errors = []api.FieldError{{Field: "queue", Message: "an imported post brings its own time"}}
		return row, nil
	}
	c, err := s.Vet(ctx, who, item.Post)
	if problem.Status(err) == http.StatusUnprocessableEntity {
		row.Outcome, row.Errors = api.ImportRefused, problem.From(err).Errors
		if len(row.Errors) == 0 {
			row.Errors = []api.FieldError{{Message: err.Error()}}
		}
		return row, nil
	}
	if err != nil {
		return row, err
	}
	row.Outcome, row.candidate, row.Warnings = api.ImportValid, c, slices.Concat(c.warnings, cautions(c.connection, c.at))
	return row, nil
}

func (s *Service) importedBefore(ctx context.Context, row *importRow) (bool, error) {
	earlier, err := ImportRecords.Find(ctx, s.DB, row.key)
	if earlier != nil {
		row.Outcome, row.PostID = api.ImportExists, earlier.Post
	}
	return earlier != nil, err
}

// storeRows stores the new rows in their order, which is the order in which those
// with the same time go out, and as many in each commit as fit.
func (s *Service) storeRows(ctx context.Context, rows []importRow) error {
	for len(rows) > 0 {
		var stored int
		raced := false
		err := s.DB.Update(ctx, func(tx *storage.Tx) (err error) {
			stored, err = s.addRows(ctx, tx, rows, raced)
			raced = true
			return err
		})
		if err != nil {
			return err
		}
		rows = rows[stored:]
	}
	return nil
}

// addRows fills a batch, and says how many rows it dealt with. A key that was
// stored since its row was vetted makes the batch conflict, and only then are the
// keys read again.
func (s *Service) addRows(ctx context.Context, tx *storage.Tx, rows []importRow, raced bool) (n int, err error) {
	added := map[string]string{}
	for ; n < len(rows) && !tx.Full(); n++ {
		row := &rows[n]
		if raced && row.Outcome == api.ImportValid {
			if _, err := s.importedBefore(ctx, row); err != nil {
				return n, err
			}
		}
		if row.Outcome == api.ImportExists {
			continue
		}
		outcome, post := api.ImportExists, added[row.key]
		if post == "" {
			p, err := s.Accept(ctx, tx, row.candidate)
			if err != nil {
				return n, err
			}
			ImportRecords.Put(tx, &Receipt{Key: row.key, Post: p.ID, At: p.CreatedAt})
			outcome, post, added[row.key] = api.ImportCreated, p.ID, p.ID
		}
		tx.After(func() { row.Outcome, row.PostID = outcome, post })
	}
	return n, nil
}
