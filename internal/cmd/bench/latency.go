package main

import (
	"context"
	"errors"
	"fmt"
	"time"
)

func measureLatency(ctx context.Context, b *bench) ([]row, error) {
	n := b.size(200, 3)
	var postern, direct, extra sample
	err := b.withSite(ctx, setup{connections: 1}, func(s *site) error {
		c, err := dial(s.host())
		if err != nil {
			return err
		}
		defer c.close()
		side := func(p95 *sample, send func(*batch) error) func() error {
			return func() error {
				times, err := b.timeArrivals(ctx, n, send)
				if err == nil {
					p95.add(times.percentile(95))
				}
				return err
			}
		}
		return s.profile(ctx, "latency", func() error {
			return b.inTurn(
				side(&postern, func(post *batch) error { return c.submit(post, 0, s.connections[0]) }),
				side(&direct, func(post *batch) error { return b.platform.post(ctx, member(0), post.text(0)) }),
			)
		})
	})
	if err != nil {
		return nil, err
	}
	for i := range postern {
		extra.add(postern[i] - direct[i])
	}
	return []row{
		figure("From the API call to the platform's receipt, idle, p95", postern, " ms"),
		figure("A direct call, p95", direct, " ms"),
		under("What Postern adds to a direct call", extra, 5, " ms"),
	}, nil
}

// timeArrivals sends n posts, each to an idle receiver, and times their way.
func (b *bench) timeArrivals(ctx context.Context, n int, send func(*batch) error) (times sample, err error) {
	for range n {
		if err := sleep(ctx, 5*time.Millisecond); err != nil {
			return nil, err
		}
		post, start := b.platform.expect(1, atOnce), time.Now()
		if err := send(post); err != nil {
			return nil, err
		}
		if err := post.await(ctx, 1); err != nil {
			return nil, err
		}
		times.add(millis(post.arrival(0).Sub(start)))
	}
	return times, nil
}

// probeOffset spaces out the posts whose lateness is measured, to 250 a second.
func probeOffset(i int) time.Duration { return time.Duration(i) * 4 * time.Millisecond }

// lateness gives the p99 of n posts that fall due one after another.
func (s *site) lateness(ctx context.Context, n int) (float64, error) {
	posts, _, err := s.stage(ctx, plan{posts: n, offset: probeOffset})
	if err != nil {
		return 0, err
	}
	if err := s.finish(ctx, posts); err != nil {
		return 0, err
	}
	return posts.lateness(0, n).percentile(99), nil
}

// measureBacklog has other connections' posts fall due from the very moment that
// the backlog does. Each run is a stretch of those, and the first is the hardest.
func measureBacklog(ctx context.Context, b *bench) (rows []row, err error) {
	backlog, each := b.size(100_000, 100), b.size(300, 2)
	probes := each * b.repeats
	err = b.withSite(ctx, setup{connections: 1 + b.size(200, 4)}, func(s *site) error {
		if err := s.warm(ctx); err != nil {
			return err
		}
		var quiet, busy, delay sample
		err := b.inTurn(func() error {
			p99, err := s.lateness(ctx, each)
			quiet.add(p99)
			return err
		})
		if err != nil {
			return err
		}
		posts, from, err := s.stage(ctx, plan{
			posts: probes + backlog,
			offset: func(i int) time.Duration {
				if i < probes {
					return probeOffset(i)
				}
				return 0
			},
			connection: func(i int) string {
				if i < probes {
					return s.connections[1+i%(len(s.connections)-1)]
				}
				return s.connections[0]
			},
		})
		if err != nil {
			return err
		}
		if err := sleep(ctx, time.Until(from)-100*time.Millisecond); err != nil {
			return err
		}
		if err := s.profile(ctx, "backlog", func() error { return posts.await(ctx, probes) }); err != nil {
			return err
		}
		gone := int(posts.arrived.Load()) == posts.size()
		if gone && posts.lateness(probes, posts.size()).percentile(100) < millis(probeOffset(probes-1)) {
			return errors.New("the backlog was gone before the last run; take fewer repeats or a larger scale")
		}
		left, err := s.checkBacklog(ctx, posts)
		if err != nil {
			return err
		}
		for run := range b.repeats {
			p99 := posts.lateness(run*each, (run+1)*each).percentile(99)
			busy.add(p99)
			delay.add(p99 - quiet.median())
		}
		rows = []row{
			figure("Lateness with no backlog, p99", quiet, " ms"),
			figure(fmt.Sprintf("The same while another connection's backlog falls from %s to %s", count(backlog), count(left)), busy, " ms"),
			alwaysUnder("What the backlog adds", delay, 50, " ms"),
		}
		return nil
	})
	return rows, err
}

// checkBacklog sees that each post has arrived or still waits, and counts those
// that wait. One account sends one post at a time, so all would take minutes.
func (s *site) checkBacklog(ctx context.Context, posts *batch) (int, error) {
	// The few that are on their way count as neither, or as both.
	const onTheirWay = 2
	most := posts.size() - int(posts.arrived.Load())
	g, err := s.gauges(ctx)
	least := posts.size() - int(posts.arrived.Load())
	if err == nil && (g.scheduled < least-onTheirWay || g.scheduled > most+onTheirWay) {
		err = fmt.Errorf("%d posts of the backlog have not arrived, but the host has %d waiting", least, g.scheduled)
	}
	return g.scheduled, err
}
