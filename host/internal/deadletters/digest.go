package deadletters

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/events"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/host/internal/jobs"
)

type digestEvent struct {
	events.Summary
	Count  int                   `json:"count"`
	Codes  map[api.ErrorCode]int `json:"error_codes"`
	Oldest time.Time             `json:"oldest"`
}

// Digest raises an event that sums up a tenant's dead letters, if it has any.
func (s *Service) Digest(ctx context.Context, tenant string) error {
	digest := digestEvent{Codes: map[api.ErrorCode]int{}}
	for letter, err := range jobs.LetterRecords.All(ctx, s.DB, ids.Of(tenant)) {
		if err != nil {
			return err
		}
		digest.Count++
		digest.Codes[letter.ErrorCode]++
		digest.Oldest = cmp.Or(digest.Oldest, letter.LastAttempt)
	}
	if digest.Count == 0 {
		return nil
	}
	digest.Summary.Summary = fmt.Sprintf("Dead letters waiting for review: %d, the oldest since %s", digest.Count, digest.Oldest.Format("2 Jan"))
	tx := s.DB.Begin()
	s.Events.Emit(ctx, tx, tenant, "dead_letter.digest", digest)
	return tx.Commit(ctx)
}
