package cli

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/client"
	"github.com/postern/postern/host/internal/cli/display"
	"github.com/postern/postern/host/internal/sheet"
)

// What the host takes in one request, with room to spare in bytes.
const (
	batchRows  = 500
	batchBytes = 4 << 20
	rowMedia   = 100
)

// An importer takes a calendar's rows to the host. The host stores a batch whole
// or not at all; judging every batch before storing any extends that to the file.
type importer struct {
	r          *run
	flags      importFlags
	folder     string
	rows       []*importRow // in the file's order
	problems   sheet.Problems
	uploads    *uploads
	sent       map[string]sentMedia // by path or URL
	mediaLimit int64
}

type importRow struct {
	sheet.Row
	post   api.PostInput
	result api.ImportResult
}

type sentMedia struct {
	id  string
	err error
}

// judge finds every bad row, and stores no post.
func (im *importer) judge(ctx context.Context) error {
	conn, err := im.r.findConnection(ctx, im.flags.connection)
	if err != nil {
		return err
	}
	for _, row := range im.rows {
		im.compose(row, conn.ID)
	}
	// This pass leaves the media out, so that none is fetched for a row that the
	// host has already. For a new row with media, its verdict means nothing.
	if err := im.submit(ctx, im.rows, true); err != nil {
		return err
	}
	var withMedia []*importRow
	for _, row := range im.rows {
		if len(row.Media) == 0 || row.result.Outcome == api.ImportExists {
			continue
		}
		row.result = api.ImportResult{}
		if err := im.attach(ctx, row); err != nil {
			return err
		}
		if row.result.Outcome != api.ImportRefused {
			withMedia = append(withMedia, row)
		}
	}
	if err := im.submit(ctx, withMedia, true); err != nil {
		return err
	}
	im.gatherProblems()
	return nil
}

func (im *importer) compose(row *importRow, connection string) {
	row.post = api.PostInput{
		Content: api.Content{
			Connection: connection, Account: cmp.Or(row.Account, im.flags.account), Text: row.Text, FirstComment: row.FirstComment,
		},
		TZ: zoneName(im.r.zone), Draft: row.Draft, Approval: im.flags.approval || row.Approval,
	}
	if !row.Draft || row.At.After(time.Now()) {
		row.post.At = row.At.Format(time.RFC3339Nano)
	}
	if row.Link != "" {
		row.post.Link = &api.Link{URL: row.Link, Title: row.LinkTitle}
	}
	if row.post.Account != row.Account { // The same file for another page makes other posts.
		row.Key = fmt.Sprintf("%x", sha256.Sum256([]byte(row.Key+" "+row.post.Account)))
	}
}

// attach uploads a row's media. A file that cannot be used refuses the row, and
// is no error.
func (im *importer) attach(ctx context.Context, row *importRow) error {
	if len(row.Media) > rowMedia {
		row.refuse("media", fmt.Sprintf("has %d files; at most %d can be attached", len(row.Media), rowMedia))
		return nil
	}
	for i, source := range row.Media {
		media, known := im.sent[source]
		if !known {
			media.id, media.err = im.upload(ctx, source)
			im.sent[source] = media
		}
		switch {
		case media.err == nil:
			row.post.Media = append(row.post.Media, api.Attachment{ID: media.id, Alt: row.Alt[i]})
		case ctx.Err() != nil, unreachable(media.err), statusOf(media.err) != 0 && exitCode(media.err) != exitBadInput:
			return media.err
		default:
			row.refuse("media", explain(media.err))
		}
	}
	return nil
}

func (im *importer) upload(ctx context.Context, source string) (string, error) {
	content, err := sheet.OpenMedia(ctx, im.folder, source, im.flags.allowPrivate, im.mediaLimit)
	if err != nil {
		return "", err
	}
	defer content.Close()
	return im.uploads.send(ctx, source, content, -1)
}

// store adds the new rows, the soonest first, so that none passes its time while
// it waits for the others.
func (im *importer) store(ctx context.Context) error {
	fresh := slices.DeleteFunc(slices.Clone(im.rows), func(row *importRow) bool { return row.result.Outcome == api.ImportExists })
	slices.SortStableFunc(fresh, func(a, b *importRow) int { return a.At.Compare(b.At) })
	err := im.submit(ctx, fresh, false)
	for _, row := range fresh {
		if row.result.Outcome == api.ImportCreated {
			im.uploads.keep(row.post.Content)
		}
	}
	im.gatherProblems()
	return err
}

// submit sends rows in batches, and records each one's result. Unless it is a
// dry run, it stops at a batch that is refused.
func (im *importer) submit(ctx context.Context, rows []*importRow, dryRun bool) error {
	var opts []client.RequestOption
	if dryRun {
		opts = append(opts, client.DryRun())
	}
	for len(rows) > 0 {
		batch, err := nextBatch(rows)
		if err != nil {
			return err
		}
		if len(batch.Items) == 0 {
			rows[0].refuse("", "the row is larger than "+display.Bytes(batchBytes)+": look for a quote that is not closed")
			rows = rows[1:]
			continue
		}
		results, err := im.r.client.ImportPosts(ctx, batch, opts...)
		if err != nil {
			return err
		}
		if len(results) != len(batch.Items) {
			return fmt.Errorf("the host judged %d of %d rows", len(results), len(batch.Items))
		}
		for i, result := range results {
			rows[i].result = result
		}
		rows = rows[len(results):]
		if !dryRun && slices.ContainsFunc(results, func(r api.ImportResult) bool { return r.Outcome == api.ImportRefused }) {
			break
		}
	}
	return nil
}

// nextBatch returns as many of the first rows as fit one request.
func nextBatch(rows []*importRow) (batch api.ImportBatch, err error) {
	size := 0
	for _, row := range rows[:min(len(rows), batchRows)] {
		item := api.ImportItem{Key: row.Key, Post: row.post}
		encoded, err := json.Marshal(item)
		if size += len(encoded); err != nil || size > batchBytes {
			return batch, err
		}
		batch.Items = append(batch.Items, item)
	}
	return batch, nil
}

func (row *importRow) refuse(field, message string) {
	row.result.Outcome = api.ImportRefused
	row.result.Errors = append(row.result.Errors, api.FieldError{Field: field, Message: message})
}

func (im *importer) gatherProblems() {
	for _, row := range im.rows {
		if row.result.Outcome != api.ImportRefused {
			continue
		}
		if len(row.result.Errors) == 0 {
			row.refuse("", "the host refused it")
		}
		for _, fault := range row.result.Errors {
			im.problems = append(im.problems, sheet.Problem{Line: row.Line, Message: fieldFault(fault)})
		}
	}
}
