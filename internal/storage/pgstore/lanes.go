package pgstore

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/internal/lanes"
)

// lease is one worker's hold on a lane.
type lease struct {
	lanes.Name
	holder int64
}

// release gives a lane back, to rest until a time that may be past.
type release struct {
	lease
	restUntil time.Time
}

type claimCall struct {
	lease
	claimed bool
}

func (*claimCall) weight() int { return typicalRecord }

// claim leases a lane if it is due. A lane that is leased or resting is not.
func (s *store) claim(ctx context.Context, l lease) (claimed bool, err error) {
	call := &claimCall{lease: l}
	err = s.claims.finish(ctx, call)
	return err == nil && call.claimed, err
}

// takeLeases locks lanes in the order that bringForward does. Of two claims on
// one lane, one wins.
const takeLeases = `
	WITH free AS MATERIALIZED (
		SELECT sent.* FROM (
			SELECT * FROM unnest($1::text[], $2::text[], $3::bigint[]) WITH ORDINALITY AS sent (queue, lane, holder, number)
			ORDER BY queue, lane
		) AS sent, LATERAL (
			SELECT FROM postern.lanes AS l
			WHERE l.queue = sent.queue AND l.lane = sent.lane AND l.due <= clock_timestamp() AND (l.holder IS NULL OR $5)
			FOR UPDATE
		) AS locked
	)
	UPDATE postern.lanes AS l SET holder = free.holder, fixed = true, due = clock_timestamp() + $4
	FROM free WHERE l.queue = free.queue AND l.lane = free.lane
	RETURNING free.number`

func (s *store) claimAll(ctx context.Context, calls []*claimCall) error {
	queues, names, holders := make([]string, len(calls)), make([]string, len(calls)), make([]int64, len(calls))
	for i, c := range calls {
		queues[i], names[i], holders[i] = c.Queue, c.Lane, c.holder
	}
	// An outage runs out the leases of live hosts too. So a host takes over a lane
	// only when it has been in touch for long enough for the holder to renew.
	takeOver := s.link.steadyFor() > 2*s.timing.renewal
	var number int64
	return s.each(ctx, []any{&number}, func() { calls[number-1].claimed = true },
		takeLeases, queues, names, holders, s.timing.lease, takeOver)
}

func (s *store) renew(ctx context.Context, l lease) error {
	return s.call(ctx, callTimeout, func(ctx context.Context) error {
		_, err := s.pools.own.Exec(ctx, `
			UPDATE postern.lanes SET due = clock_timestamp() + $4
			WHERE queue = $1 AND lane = $2 AND holder = $3`, l.Queue, l.Lane, l.holder, s.timing.lease)
		return err
	})
}

// bringForward locks each lane that it names, changed or not. So a release of
// the lane either comes later and sees the new wake-up, or came earlier and has
// left a time that this can bring forward. No time is set in the past, where
// its bell would jump the queue.
const bringForward = `
	INSERT INTO postern.lanes AS l (queue, lane, due)
	SELECT queue, lane, greatest(min(due), clock_timestamp())
	FROM unnest($1::text[], $2::text[], $3::timestamptz[]) AS sent (queue, lane, due)
	GROUP BY queue, lane ORDER BY queue, lane
	ON CONFLICT (queue, lane) DO UPDATE SET due = excluded.due WHERE excluded.due < l.due AND NOT l.fixed
	RETURNING queue, lane, due`

// giveBack sets each lane for its first wake-up or the end of its rest, and
// removes one that has neither.
const giveBack = `
	WITH next AS MATERIALIZED (
		SELECT sent.*, rest > clock_timestamp() AS resting,
			(SELECT wake_at FROM postern.records AS r
			WHERE r.queue = sent.queue AND r.lane = sent.lane AND wake IS NOT NULL ORDER BY wake LIMIT 1) AS first
		FROM unnest($1::text[], $2::text[], $3::bigint[], $4::timestamptz[]) AS sent (queue, lane, holder, rest)
	), emptied AS (
		DELETE FROM postern.lanes AS l USING next
		WHERE (l.queue, l.lane, l.holder) = (next.queue, next.lane, next.holder) AND first IS NULL AND NOT resting
	)
	UPDATE postern.lanes AS l
	SET holder = NULL, fixed = resting, due = CASE WHEN resting THEN rest ELSE greatest(first, clock_timestamp()) END
	FROM next
	WHERE (l.queue, l.lane, l.holder) = (next.queue, next.lane, next.holder) AND (first IS NOT NULL OR resting)
	RETURNING l.queue, l.lane, l.due`

// queueLaneChanges adds the statements that keep lanes in step with new
// wake-ups and releases. Running them fills bells.
func queueLaneChanges(statements *pgx.Batch, wanted map[lanes.Name]time.Time, releases []*release, bells *[]bell) {
	var (
		queues, names []string
		holders       []int64
		times         []time.Time
	)
	for _, r := range releases {
		// A released lane is named here for its lock. If its lease was lost, it
		// is rung once more than it needs.
		queues, names, times = append(queues, r.Queue), append(names, r.Lane), append(times, timestamp(r.restUntil))
		holders = append(holders, r.holder)
	}
	for lane, at := range wanted {
		queues, names, times = append(queues, lane.Queue), append(names, lane.Lane), append(times, timestamp(at))
	}
	collect := func(rows pgx.Rows) (err error) {
		*bells, err = pgx.AppendRows(*bells, rows, pgx.RowToStructByPos[bell])
		return err
	}
	if len(queues) > 0 {
		statements.Queue(bringForward, queues, names, times).Query(collect)
	}
	if n := len(releases); n > 0 {
		statements.Queue(giveBack, queues[:n], names[:n], holders, times[:n]).Query(collect)
	}
}

// headCall reads a lane's first wake-up, if it has one.
type headCall struct {
	lane       lanes.Name
	found      bool
	collection string
	record     storage.Record
	at         time.Time
	// readAt is the database's own time, not this host's estimate of it.
	readAt time.Time
}

func (*headCall) weight() int { return typicalRecord }

func (s *store) headAll(ctx context.Context, calls []*headCall) error {
	queues, names := make([]string, len(calls)), make([]string, len(calls))
	for i, c := range calls {
		queues[i], names[i] = c.lane.Queue, c.lane.Lane
	}
	var (
		number, version int64
		wake, value     []byte
		now             time.Time
	)
	return s.each(ctx, []any{&number, &wake, &version, &value, &now}, func() {
		c, position := calls[number-1], lanes.Position(wake)
		c.found, c.at, c.readAt = true, position.Time(), now
		c.collection, c.record.ID = position.Record()
		c.record.Version, c.record.Value = storage.Version(version), value
	}, `SELECT number, wake, version, value, clock_timestamp()
		FROM unnest($1::text[], $2::text[]) WITH ORDINALITY AS sent (queue, lane, number), LATERAL (
			SELECT wake, version, value FROM postern.records AS r
			WHERE r.queue = sent.queue AND r.lane = sent.lane AND wake IS NOT NULL ORDER BY wake LIMIT 1
		) AS head`, queues, names)
}
