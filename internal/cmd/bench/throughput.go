package main

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// load is the size of the measures of throughput.
func (b *bench) load() (posts, accounts int) { return b.size(20_000, 20), b.size(200, 4) }

// drains holds the runs in which Postern drained stored posts.
type drains struct {
	// name is for the profiles.
	name                            string
	rates, processorMicros, peakRSS sample
	work                            workload
}

// run times n posts from the moment that they all fall due until the last has
// arrived. db is the site's database, if it has one.
func (d *drains) run(ctx context.Context, s *site, n int, db *database) error {
	if err := s.warm(ctx); err != nil {
		return err
	}
	posts, from, err := s.stage(ctx, plan{posts: n})
	if err != nil {
		return err
	}
	// The meters start a moment early, so that they miss nothing.
	if err := sleep(ctx, time.Until(from)-100*time.Millisecond); err != nil {
		return err
	}
	before, err := s.processorTime()
	if err != nil {
		return err
	}
	err = s.profile(ctx, d.name, func() error {
		if db == nil {
			return s.finish(ctx, posts)
		}
		return d.work.meter(ctx, db, n, func() error { return s.finish(ctx, posts) })
	})
	after, timeErr := s.processorTime()
	peak, memoryErr := s.memory(peakResident)
	d.rates.add(posts.rate(from))
	d.processorMicros.add(1e3 * millis(after-before) / float64(n))
	d.peakRSS.add(peak)
	return errors.Join(err, timeErr, memoryErr)
}

func (d *drains) costRow(who string) row {
	return row{
		measure: "Cost of that drain, " + who,
		result:  fmt.Sprintf("%s of CPU a post, %s resident at the peak", d.processorMicros.in(" µs"), d.peakRSS.in(" MB")),
	}
}

func measureDrain(ctx context.Context, b *bench) ([]row, error) {
	n, accounts := b.load()
	postern := drains{name: "drain"}
	var river riverDrains
	var loop sample
	err := b.inTurn(
		func() error {
			return b.withSite(ctx, setup{connections: accounts}, func(s *site) error { return postern.run(ctx, s, n, nil) })
		},
		func() error { return river.run(ctx, b, n, accounts) },
		func() error {
			posts := b.platform.expect(n, atOnce)
			took, err := share(ctx, workers, n, func(ctx context.Context, _, i int) error {
				return b.platform.post(ctx, member(i%accounts), posts.text(i))
			})
			if err != nil {
				return err
			}
			loop.add(perSecond(n, took))
			return posts.await(ctx, n)
		},
	)
	if err != nil {
		return nil, err
	}
	return []row{
		figure(fmt.Sprintf("Draining %s due posts of 1 KB over %d accounts", count(n), accounts), postern.rates, "/s"),
		postern.costRow("host and plugin"),
		figure("The same by tuned River, with no plugin", river.rates, "/s"),
		figure("The same by a bare HTTP loop", loop, "/s"),
		atLeast("Draining, against River", postern.rates.over(river.rates), 1, "×"),
		figure("Draining, against the loop", postern.rates.over(loop), "×"),
	}, nil
}

func measureAccept(ctx context.Context, b *bench) ([]row, error) {
	n, accounts := b.load()
	var postern, peakRSS, river sample
	accept := func(s *site) error {
		if _, err := s.fill(ctx, n/10); err != nil {
			return err
		}
		err := s.profile(ctx, "accept", func() error {
			rate, err := s.fill(ctx, n)
			postern.add(rate)
			return err
		})
		if err != nil {
			return err
		}
		peak, memoryErr := s.memory(peakResident)
		peakRSS.add(peak)
		_, err = s.audit(ctx)
		return errors.Join(err, memoryErr)
	}
	err := b.inTurn(
		func() error { return b.withSite(ctx, setup{connections: accounts}, accept) },
		func() error {
			rate, err := b.riverInserts(ctx, n, accounts)
			river.add(rate)
			return err
		},
	)
	if err != nil {
		return nil, err
	}
	return []row{
		figure(fmt.Sprintf("Accepting %s posts through the API from %d clients", count(n), workers), postern, "/s"),
		figure("Resident at the peak of that, host and plugin", peakRSS, " MB"),
		figure("River's inserts, one job a call", river, "/s"),
		atLeast("Accepting, against River", postern.over(river), 3, "×"),
	}, nil
}

func measurePostgres(ctx context.Context, b *bench) ([]row, error) {
	n, accounts := b.load()
	n /= 2 // It is the slowest store, and has to be filled twice in each run.
	var river riverDrains
	one, three := drains{name: "postgres-1"}, drains{name: "postgres-3"}
	side := func(d *drains, hosts int) func() error {
		return func() error {
			return b.withDatabase(ctx, func(db *database) error {
				with := setup{hosts: hosts, connections: accounts, env: map[string]string{"POSTERN_DATABASE_URL": db.url}}
				return b.withSite(ctx, with, func(s *site) error { return d.run(ctx, s, n, db) })
			})
		}
	}
	if err := b.inTurn(side(&one, 1), side(&three, 3), func() error { return river.run(ctx, b, n, accounts) }); err != nil {
		return nil, err
	}
	rows := []row{
		figure(fmt.Sprintf("Draining %s due posts over %d accounts by bare River", count(n), accounts), river.rates, "/s"),
		river.work.row("bare River"),
	}
	describe := func(d *drains, who string) []row {
		return []row{
			figure("The same by "+who+" on PostgreSQL", d.rates, "/s"),
			d.costRow(who),
			d.work.row(who),
			atLeast("Draining by "+who+", against River", d.rates.over(river.rates), 0.25, "×"),
		}
	}
	return append(append(rows, describe(&one, "one host")...), describe(&three, "three hosts")...), nil
}
