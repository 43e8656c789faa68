package engagement

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/connections"
	"github.com/postern/postern/host/internal/posts"
	"github.com/postern/postern/internal/storage"
)

// collect asks for the figures of one post and, in the same request, of the
// author's others that are due soon.
func (s *Service) collect(ctx context.Context, first *Track) error {
	tx := s.DB.Begin()
	batch, err := s.gather(ctx, tx, first)
	if err != nil {
		return err
	}
	if len(batch) == 0 {
		return tx.Commit(ctx)
	}
	figures, err := s.ask(ctx, batch)
	e, refused := errors.AsType[*connector.Error](err)
	switch now := s.DB.Now().UTC(); {
	case ctx.Err() != nil:
		return ctx.Err()
	case errors.Is(err, connections.ErrDisconnected):
		s.explain(tx, batch, "the post's connection was removed", now)
	case refused:
		s.refused(tx, batch, e, now)
	case err != nil:
		return err
	default:
		s.record(tx, batch, figures, now)
	}
	return tx.Commit(ctx)
}

// gather lists the tracks to ask about, and ends those whose posts are gone.
func (s *Service) gather(ctx context.Context, tx *storage.Tx, first *Track) ([]*Track, error) {
	const most = 50
	soon := s.DB.Now().Add(s.Every / 4)
	others, err := Records.List(ctx, s.DB, storage.Query{Index: dueIndex, From: first.author(), To: first.author().At(soon), Limit: most - 1})
	if err != nil {
		return nil, err
	}
	tracks := append([]*Track{first}, slices.DeleteFunc(others, func(t *Track) bool { return t.Post == first.Post })...)
	keys := make([]string, len(tracks))
	for i, t := range tracks {
		keys[i] = Records.ID(t)
	}
	found, err := posts.Records.GetAll(ctx, s.DB, keys...)
	if err != nil {
		return nil, err
	}
	var batch []*Track
	for _, t := range tracks {
		if slices.ContainsFunc(found, func(p *posts.Post) bool { return p.ID == t.Post && p.State == api.Published }) {
			batch = append(batch, t)
			continue
		}
		if t.Due, t.Reason = (time.Time{}), ""; len(t.Snapshots) == 0 {
			t.Reason = "the post was deleted before any figures were collected"
		}
		Records.Put(tx, t)
	}
	return batch, nil
}

func (s *Service) ask(ctx context.Context, batch []*Track) ([]connector.Engagement, error) {
	c, err := s.Connections.LoadLive(ctx, batch[0].Tenant, batch[0].Connection)
	if err != nil {
		return nil, err
	}
	req := connector.MetricsRequest{Account: batch[0].Account}
	for _, t := range batch {
		req.RemoteIDs = append(req.RemoteIDs, t.RemoteID)
	}
	var result connector.MetricsResult
	err = s.Connections.Use(ctx, c, connections.Spare, func(ctx context.Context, session connections.Session) (err error) {
		req.Session = session.Session
		if result, err = session.Plugin.Metrics(ctx, req); err != nil || result.Requests <= 1 {
			return err
		}
		return s.Connections.Spend(ctx, session, connections.Urgent, result.Requests-1)
	})
	return result.Posts, err
}

// record stores what came back. The posts that did not stay due.
func (s *Service) record(tx *storage.Tx, batch []*Track, figures []connector.Engagement, now time.Time) {
	for i, t := range batch {
		at := slices.IndexFunc(figures, func(f connector.Engagement) bool { return f.RemoteID == t.RemoteID })
		if at >= 0 && figures[at] != (connector.Engagement{RemoteID: t.RemoteID}) {
			f := figures[at]
			t.Snapshots = append(t.Snapshots, api.Snapshot{
				At: now, Impressions: f.Impressions, Clicks: f.Clicks, Reactions: f.Reactions, Comments: f.Comments, Reshares: f.Reshares,
			})
			s.explain(tx, batch[i:i+1], "", now)
		} else if i == 0 || at >= 0 {
			s.explain(tx, batch[i:i+1], "the platform gave no figures for this post", now)
		}
	}
}

func (s *Service) refused(tx *storage.Tx, batch []*Track, e *connector.Error, now time.Time) {
	switch e.Class {
	case connector.ClassUnsupported, connector.ClassForbidden, connector.ClassAuth, connector.ClassBadClient:
		s.explain(tx, batch, e.Message, now)
	case connector.ClassNotFound, connector.ClassInvalid:
		s.explain(tx, batch[:1], e.Message, now)
	default:
		again := now.Add(min(s.Every, time.Hour))
		if e.RetryAt.After(again) {
			again = e.RetryAt
		}
		for _, t := range batch {
			if t.Due = again; len(t.Snapshots) == 0 {
				t.Reason = "there are no figures yet: " + e.Message
			}
			Records.Put(tx, t)
		}
	}
}

// explain ends a round for some tracks, with the reason if it gave no figures.
// They are asked again all the same, since reconnecting can add a scope.
func (s *Service) explain(tx *storage.Tx, tracks []*Track, reason string, now time.Time) {
	for _, t := range tracks {
		t.Reason, t.Due = reason, time.Time{}
		if age := now.Sub(t.PublishedAt); age < followFor {
			t.Due = now.Add(max(s.Every, age/7))
		}
		Records.Put(tx, t)
	}
}
