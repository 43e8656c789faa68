package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/postern/postern/host/api"
)

// A calendar is a site with many posts waiting, and the figures of its runs. Its
// host runs only during its own turn.
type calendar struct {
	*site
	// name is for the profiles.
	name                                         string
	starts, accepts, lists, late, heap, resident sample
}

// measureMillion fills one store, and copies it when it is a tenth full, so that
// the two sizes can take turns.
func measureMillion(ctx context.Context, b *bench) (rows []row, err error) {
	total, connections := b.size(1_000_000, 200), b.size(10_000, 4)
	err = b.withSite(ctx, setup{connections: connections}, func(s *site) (err error) {
		if _, err := s.fill(ctx, total/10); err != nil {
			return err
		}
		copied, err := b.newSite(setup{})
		if err != nil {
			return err
		}
		defer func() { err = errors.Join(err, copied.remove()) }()
		if err := s.copyTo(ctx, copied); err != nil {
			return err
		}
		small, large := &calendar{site: copied, name: "million-small"}, &calendar{site: s, name: "million"}
		if err := large.grow(ctx, total); err != nil {
			return err
		}
		disk, err := diskUse(s.dataDir())
		if err != nil {
			return err
		}
		if err := b.inTurn(func() error { return small.run(ctx) }, func() error { return large.run(ctx) }); err != nil {
			return err
		}
		many, few := count(total), count(total/10)
		both := func(measure string, large, small sample, unit string) row {
			return row{measure: measure + " with " + many + " waiting, and with " + few, result: large.in(unit) + ", and " + small.in(unit)}
		}
		rows = []row{
			under(fmt.Sprintf("Lateness with %s waiting on %s connections, p99; none was early", many, count(connections)), large.late, 50, " ms"),
			figure("The same with "+few, small.late, " ms"),
			under("Lateness, the larger against the smaller", large.late.over(small.late), 1.5, "×"),
			both("Accepting", large.accepts, small.accepts, "/s"),
			under("Time to accept, the larger against the smaller", small.accepts.over(large.accepts), 1.5, "×"),
			both("Listing a page", large.lists, small.lists, " ms"),
			under("Time to list, the larger against the smaller", large.lists.over(small.lists), 1.5, "×"),
			under("From the start to a first post sent, with "+many+" waiting", large.starts, 5, " s"),
			alwaysUnder("The host's heap with "+many+" waiting", large.heap, 300, " MB"),
			both("Resident, counting mapped files,", large.resident, small.resident, " MB"),
			figure("On disk with "+many+" waiting", sample{disk}, " MB"),
		}
		return nil
	})
	return rows, err
}

// copyTo gives a site that has not been started a copy of the store.
func (s *site) copyTo(ctx context.Context, other *site) error {
	if err := s.host().Stop(); err != nil {
		return err
	}
	if err := os.MkdirAll(other.dataDir(), 0o700); err != nil {
		return err
	}
	if err := os.CopyFS(other.dataDir(), os.DirFS(s.dataDir())); err != nil {
		return err
	}
	other.connections, other.waiting = s.connections, s.waiting
	return s.start(ctx)
}

// grow fills the store up to total posts, and stops the host.
func (c *calendar) grow(ctx context.Context, total int) error {
	err := c.profile(ctx, "million-fill", func() error {
		for c.waiting < total {
			rate, err := c.fill(ctx, min(total/10, total-c.waiting))
			if err != nil {
				return err
			}
			fmt.Fprintf(c.log, "  %s posts stored, at %s/s\n", count(c.waiting), number(rate))
		}
		return nil
	})
	if err != nil {
		return err
	}
	return c.stop(ctx)
}

// stop notes the heap, and checks that no post has gone missing.
func (c *calendar) stop(ctx context.Context) error {
	heap, err := c.audit(ctx)
	c.heap.add(heap)
	return errors.Join(err, c.host().Stop())
}

func (c *calendar) run(ctx context.Context) error {
	if err := c.timeStart(ctx); err != nil {
		return err
	}
	if err := c.warm(ctx); err != nil {
		return err
	}
	steps := []struct {
		name string
		into *sample
		take func() (float64, error)
	}{
		{"lateness", &c.late, func() (float64, error) { return c.lateness(ctx, c.size(500, 5)) }},
		{"list", &c.lists, func() (float64, error) { return c.timeListing(ctx) }},
		// So few that the smaller store does not grow by much.
		{"accept", &c.accepts, func() (float64, error) { return c.fill(ctx, c.size(4000, 5)) }},
	}
	for _, step := range steps {
		err := c.profile(ctx, c.name+"-"+step.name, func() error {
			value, err := step.take()
			step.into.add(value)
			return err
		})
		if err != nil {
			return err
		}
	}
	used, err := c.memory(resident)
	c.resident.add(used)
	return errors.Join(err, c.stop(ctx))
}

// timeStart goes on until a post has arrived, since a host may answer before it works.
func (c *calendar) timeStart(ctx context.Context) error {
	start, post := time.Now(), c.platform.expect(1, atOnce)
	if err := c.start(ctx); err != nil {
		return err
	}
	if _, err := c.submit(ctx, post, c.everyConnection); err != nil {
		return err
	}
	err := c.finish(ctx, post)
	c.starts.add(post.arrival(0).Sub(start).Seconds())
	return err
}

// timeListing gives the median milliseconds for a page, from all over the calendar.
func (c *calendar) timeListing(ctx context.Context) (float64, error) {
	var times sample
	due, size := inAMonth(), c.size(100, 1)
	for i := range c.size(100, 3) {
		start := time.Now()
		answer, err := c.get(ctx, fmt.Sprintf("/v1/posts?state=scheduled&limit=%d&from=%s", size, due(i).UTC().Format(time.RFC3339)))
		times.add(millis(time.Since(start)))
		if err != nil {
			return 0, err
		}
		var page api.List[api.Post]
		if err := json.Unmarshal(answer, &page); err != nil {
			return 0, err
		}
		if len(page.Items) != size {
			return 0, fmt.Errorf("a page has %d posts, not %d", len(page.Items), size)
		}
	}
	return times.median(), nil
}
