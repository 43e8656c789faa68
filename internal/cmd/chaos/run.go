//go:build unix

package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/client"
	"github.com/postern/postern/internal/rig"
)

const (
	// leastRound is the fewest posts that keep sends in flight for one blow.
	leastRound = 40
	submitters = 8
)

// trial is one run of a scenario.
type trial struct {
	scenario
	sim    *rig.Sim
	fleet  fleet
	dice   *rand.Rand
	orders []order
	// repeated counts the posts that had to be submitted more than once.
	repeated atomic.Int64
}

// run fails only if the scenario could not be carried out. What the hosts got
// wrong is in the report.
func (s scenario) run(ctx context.Context, bin, dir string) (r report, err error) {
	ctx, cancel := context.WithCancel(ctx)
	t := &trial{scenario: s, dice: rand.New(rand.NewPCG(s.seed, 0))}
	defer func() {
		cancel()
		err = errors.Join(err, t.fleet.close())
	}()
	if t.sim, err = rig.StartSim(bin, "--seed", strconv.FormatUint(s.seed, 10)); err != nil {
		return r, err
	}
	defer t.sim.Close()
	if err := t.fleet.start(ctx, s, bin, dir, t.sim.URL); err != nil {
		return r, err
	}
	if t.orders, err = prepareOrders(ctx, t.fleet.nodes[0].Host, t.sim, s.posts, t.dice); err != nil {
		return r, fmt.Errorf("setting up: %w", err)
	}
	if err := spoil(ctx, t.sim, !s.hold); err != nil {
		return r, err
	}

	began, dealt := time.Now(), map[blow]int{}
	for i := range s.blows {
		b := s.blow(i)
		if err := t.round(ctx, t.orders[i*s.posts/s.blows:(i+1)*s.posts/s.blows], b); err != nil {
			return r, fmt.Errorf("round %d, with a %s: %w", i+1, b, err)
		}
		dealt[b]++
	}
	t.fleet.frozen.Wait()
	if r, err = t.conclude(ctx); err != nil {
		return r, err
	}
	r.blows, r.repeated, r.took = dealt, int(t.repeated.Load()), time.Since(began)
	return r, nil
}

// round submits some posts, and deals one blow while they are being accepted and
// sent. It then lets the hosts catch up, so that blows fall all through the sending
// and not only at its start.
func (t *trial) round(ctx context.Context, orders []order, b blow) error {
	strike, err := t.fleet.aim(ctx, b, t.dice)
	if err != nil {
		return err
	}
	last, err := readTraffic(ctx, t.sim)
	if err != nil {
		return err
	}
	var taken, accepted atomic.Int64
	group, running := errgroup.WithContext(ctx)
	for range submitters {
		group.Go(func() error {
			for i := taken.Add(1); i <= int64(len(orders)); i = taken.Add(1) {
				if err := t.submit(running, &orders[i-1]); err != nil {
					return err
				}
				accepted.Add(1)
			}
			return nil
		})
	}
	mark := int64(len(orders)/4 + t.dice.IntN(len(orders)/2))
	group.Go(func() error {
		waiting, cancel := context.WithTimeout(running, rig.Patience)
		defer cancel()
		if err := rig.Await(waiting, "sends to be under way", func() (bool, error) {
			now, err := readTraffic(waiting, t.sim)
			sending := now.creates() > last.creates()
			last = now
			return sending && accepted.Load() >= mark, err
		}); err != nil {
			return err
		}
		return strike()
	})
	if err := group.Wait(); err != nil {
		return err
	}
	return t.catchUp(ctx, max(len(orders), t.posts/20)*t.hosts)
}

// submit repeats a post under one idempotency key until a host has accepted it.
func (t *trial) submit(ctx context.Context, o *order) error {
	key := client.IdempotencyKey(fmt.Sprint("chaos-", numberIn(o.Text)))
	tries := 0
	return t.fleet.ask(ctx, func(ctx context.Context, c *client.Client) error {
		if tries++; tries == 2 {
			t.repeated.Add(1)
		}
		post, err := c.CreatePost(ctx, api.PostInput{Content: o.Content}, key)
		o.id = post.ID
		return err
	})
}

// catchUp waits until at most backlog posts have yet to be sent. It stops waiting
// once the hosts have stood still for long, and the judge then finds what is stuck.
func (t *trial) catchUp(ctx context.Context, backlog int) error {
	for least, moved := t.posts+1, time.Now(); time.Since(moved) < rig.Patience; pause(ctx, 200*time.Millisecond) {
		var waiting int
		err := t.fleet.ask(ctx, func(ctx context.Context, c *client.Client) error {
			status, err := c.Status(ctx)
			if waiting = status.Posts.Scheduled; err != nil || waiting > backlog {
				return err
			}
			sending, err := c.Posts(api.PostFilter{State: api.Publishing, Page: api.Page{Limit: min(backlog+1, 1000)}}).Page(ctx)
			waiting += len(sending.Items)
			return err
		})
		if err != nil || waiting <= backlog {
			return err
		}
		if waiting < least {
			least, moved = waiting, time.Now()
		}
	}
	return nil
}

// conclude waits for everything to come to rest, and judges it.
func (t *trial) conclude(ctx context.Context) (r report, err error) {
	e := evidence{orders: t.orders}
	// A post that goes back from publishing to scheduled can slip between the two
	// counts of one wait.
	for range 2 {
		if err := t.catchUp(ctx, 0); err != nil {
			return r, err
		}
		if r.traffic, err = t.lateCommits(ctx); err != nil {
			return r, err
		}
	}
	// The letters come first: a post that is found meanwhile loses its letter.
	c := t.fleet.nodes[0].Client
	all := api.Page{Limit: 1000}
	if e.letters, err = collect(ctx, c.DeadLetters(api.DeadLetterFilter{Page: all})); err != nil {
		return r, err
	}
	if e.reported, err = collect(ctx, c.Posts(api.PostFilter{Page: all})); err != nil {
		return r, err
	}

	// The platform's record is read when nothing is left that could add to it.
	if err := t.fleet.stop(); err != nil {
		return r, err
	}
	if r.traffic, err = t.lateCommits(ctx); err != nil {
		return r, err
	}
	if err := t.sim.Do(ctx, http.MethodGet, "/sim/posts", "", &e.platform); err != nil {
		return r, err
	}
	r.verdict, r.cutOff = judge(e), sendsCutOff(e.reported)
	return r, nil
}

// lateCommits waits until the last of them has landed.
func (t *trial) lateCommits(ctx context.Context) (now traffic, err error) {
	err = rig.Await(ctx, "late commits", func() (bool, error) {
		now, err = readTraffic(ctx, t.sim)
		return now.PendingLate == 0, err
	})
	return now, err
}

func collect[T any](ctx context.Context, list client.Listing[T]) (items []T, err error) {
	for item, err := range list.All(ctx) {
		if err != nil {
			return nil, err
		}
		items = append(items, item)
	}
	return items, nil
}

// sendsCutOff counts the attempts whose host or plugin did not live to see the answer.
func sendsCutOff(posts []api.Post) (n int) {
	for _, p := range posts {
		for _, step := range p.History {
			if step.Outcome == "unknown" && strings.Contains(step.Message, "stopped before") {
				n++
			}
		}
	}
	return n
}
