package jobs

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/internal/ids"
	"github.com/postern/postern/internal/storage"
)

// Spending is a connection's recent requests. It is stored, so that a budget
// holds across restarts and across hosts.
type Spending struct {
	storage.Meta
	Key string `json:"key"`
	// Windows has a sliding window for the period of each budget.
	Windows map[time.Duration][]bucket `json:"windows"`

	budgets []connector.Budget
}

// A bucket counts the requests of a sixtieth of a period, as if all were made
// with the last of them. Times are in Unix milliseconds.
type bucket struct {
	First int64 `json:"f"`
	Last  int64 `json:"l"`
	Count int   `json:"n"`
}

// frees is when a bucket stops counting. The margin allows for requests that
// reach the platform some time after they were counted.
func (b bucket) frees(per time.Duration) time.Time {
	return time.UnixMilli(b.Last + 1).Add(per + min(per/10, time.Second))
}

// SpendingRecords holds each connection's spending.
var SpendingRecords = storage.Collection[Spending, *Spending]{
	Name: "spending",
	ID:   func(s *Spending) string { return s.Key },
}

// ReadSpending reads what a connection has spent of its budgets.
func ReadSpending(ctx context.Context, db storage.DB, tenant, connection string, budgets []connector.Budget) (*Spending, error) {
	s := &Spending{Key: ids.In(tenant, connection), budgets: budgets}
	if len(budgets) == 0 {
		return s, nil
	}
	stored, err := SpendingRecords.Find(ctx, db, s.Key)
	if err != nil {
		return nil, err
	}
	windows := make(map[time.Duration][]bucket, len(budgets))
	if stored != nil {
		s.Meta = stored.Meta
		now := db.Now()
		for _, b := range budgets {
			windows[b.Per] = slices.DeleteFunc(slices.Clone(stored.Windows[b.Per]), func(old bucket) bool {
				return !old.frees(b.Per).After(now)
			})
		}
	}
	s.Windows = windows
	return s, nil
}

// Shortfall is a budget that has no room.
type Shortfall struct {
	Budget connector.Budget
	// Until is when there is room again, and Room for how many requests.
	Until time.Time
	Room  int
}

func (s Shortfall) String() string {
	return fmt.Sprintf("the connection's budget of %d requests in %s is spent (rate_limit); there is room again at %s",
		s.Budget.Requests, s.Budget.Per, s.Until.UTC().Format(time.RFC3339))
}

// Short returns the budget that keeps another request waiting longest, or nil
// if there is room. Only the given share of each budget may be used.
func (s *Spending) Short(share float64) *Shortfall {
	var worst *Shortfall
	for _, b := range s.budgets {
		room := int(float64(b.Requests) * share)
		for _, spent := range s.Windows[b.Per] {
			room -= spent.Count
		}
		if room > 0 {
			continue
		}
		short := Shortfall{Budget: b, Until: time.Now().Add(b.Per)}
		for _, spent := range s.Windows[b.Per] {
			if room += spent.Count; room > 0 {
				short.Until, short.Room = spent.frees(b.Per), room
				break
			}
		}
		if worst == nil || short.Until.After(worst.Until) {
			worst = &short
		}
	}
	return worst
}

// Spend counts n requests, or gives them back if n is negative.
func (s *Spending) Spend(tx *storage.Tx, now time.Time, n int) {
	if len(s.budgets) == 0 {
		return
	}
	ms := now.UnixMilli()
	counted := make(map[time.Duration]bool, len(s.budgets))
	for _, b := range s.budgets {
		if counted[b.Per] {
			continue
		}
		counted[b.Per] = true
		window := s.Windows[b.Per]
		switch last := len(window) - 1; {
		case n < 0 && last >= 0:
			window[last].Count = max(window[last].Count+n, 0)
		case n < 0:
		case last >= 0 && ms-window[last].First < (b.Per/60).Milliseconds():
			window[last].Last, window[last].Count = max(ms, window[last].Last), window[last].Count+n
		default:
			s.Windows[b.Per] = append(window, bucket{First: ms, Last: ms, Count: n})
		}
	}
	SpendingRecords.Put(tx, s)
}
