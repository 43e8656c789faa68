package main

import (
	"bytes"
	"context"
	"fmt"
	"image"
	"image/png"
	"math/rand/v2"
	"net/http"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/internal/rig"
)

const simLatency = 100 * time.Millisecond

// A goal is an action that a person waits for.
type goal struct {
	name   string
	millis float64
	do     func() error
	// whole is the p95 of each run. own is that of the time beyond the
	// simulator's delays, which still includes the simulator's work.
	whole, own sample
}

func measureGoals(ctx context.Context, b *bench) (rows []row, err error) {
	sim, err := rig.StartSim(b.bin, "--latency", simLatency.String())
	if err != nil {
		return nil, err
	}
	defer sim.Close()
	n := b.size(20, 1)
	err = b.withSite(ctx, setup{linkedIn: sim.URL}, func(s *site) error {
		goals, err := s.goals(ctx)
		if err != nil {
			return err
		}
		err = s.profile(ctx, "goals", func() error {
			return b.inTurn(func() error {
				for _, g := range goals {
					if err := g.run(ctx, sim, n); err != nil {
						return fmt.Errorf("%s: %w", g.name, err)
					}
				}
				return nil
			})
		})
		if err != nil {
			return err
		}
		for _, g := range goals {
			r := under(g.name+", with LinkedIn taking 100 ms a call, p95", g.whole, g.millis, " ms")
			r.result += ", of which Postern " + g.own.in(" ms")
			rows = append(rows, r)
		}
		return checkFeed(ctx, sim, n*b.repeats)
	})
	return rows, err
}

// goals lists the actions in an order in which each text post is later deleted.
func (s *site) goals(ctx context.Context) ([]*goal, error) {
	client := s.host().Client
	if _, err := client.CreateApp(ctx, rig.PagesApp); err != nil {
		return nil, err
	}
	person, err := s.host().Connect(ctx, rig.MemberApp.Name, "")
	if err != nil {
		return nil, err
	}
	refreshable, err := s.host().Connect(ctx, rig.PagesApp.Name, "")
	if err != nil {
		return nil, err
	}
	picture, err := noise()
	if err != nil {
		return nil, err
	}
	healthy := func(c api.Connection, err error) error {
		if err == nil && c.Status != api.Healthy {
			err = fmt.Errorf("the connection is %s: %s", c.Status, c.Reason)
		}
		return err
	}
	var published []string
	return []*goal{
		{name: "A text post", millis: 500, do: func() error {
			post, err := s.publish(ctx, person.ID)
			published = append(published, post.ID)
			return err
		}},
		{name: "A post with an image of 1 MB", millis: 2000, do: func() error {
			// Bytes after a PNG's end make it a file that the host has not seen.
			picture = append(picture, 0)
			file, err := client.UploadMedia(ctx, bytes.NewReader(picture), int64(len(picture)))
			if err == nil {
				_, err = s.publish(ctx, person.ID, api.Attachment{ID: file.ID, Alt: "Noise"})
			}
			return err
		}},
		{name: "A token refresh", millis: 200, do: func() error { return healthy(client.RefreshConnection(ctx, refreshable.ID)) }},
		{name: "A health check", millis: 300, do: func() error { return healthy(client.CheckConnection(ctx, person.ID)) }},
		{name: "A delete", millis: 300, do: func() error {
			post, err := client.DeletePost(ctx, published[0])
			if published = published[1:]; err == nil {
				_, err = s.follow(ctx, post, api.Deleted)
			}
			return err
		}},
	}, nil
}

func (g *goal) run(ctx context.Context, sim *rig.Sim, n int) error {
	var whole, own sample
	for range n {
		before, err := simCalls(ctx, sim)
		if err != nil {
			return err
		}
		start := time.Now()
		if err := g.do(); err != nil {
			return err
		}
		took := time.Since(start)
		after, err := simCalls(ctx, sim)
		if err != nil {
			return err
		}
		if after == before {
			return fmt.Errorf("it was done in %s with no call to the platform", took)
		}
		whole.add(millis(took))
		own.add(millis(took - time.Duration(after-before)*simLatency))
	}
	g.whole.add(whole.percentile(95))
	g.own.add(own.percentile(95))
	return nil
}

func simCalls(ctx context.Context, sim *rig.Sim) (int, error) {
	var stats struct {
		Requests int `json:"requests"`
	}
	err := sim.Do(ctx, http.MethodGet, "/sim/stats", "", &stats)
	return stats.Requests, err
}

func simPosts(ctx context.Context, sim *rig.Sim) (posts []rig.SimPost, err error) {
	err = sim.Do(ctx, http.MethodGet, "/sim/posts", "", &posts)
	return posts, err
}

// checkFeed sees that n text posts came and went, and that n with an image stay.
func checkFeed(ctx context.Context, sim *rig.Sim, n int) error {
	posts, err := simPosts(ctx, sim)
	var texts, images int
	for _, p := range posts {
		if p.Deleted && len(p.Media) == 0 {
			texts++
		} else if !p.Deleted && len(p.Media) == 1 {
			images++
		}
	}
	if err == nil && (texts != n || images != n || len(posts) != 2*n) {
		err = fmt.Errorf("the simulator has %d posts, with %d deleted texts and %d images; it should have %d of each", len(posts), texts, images, n)
	}
	return err
}

// publish returns once the host says that a new post is published.
func (s *site) publish(ctx context.Context, connection string, media ...api.Attachment) (api.Post, error) {
	text := s.platform.expect(1, atOnce).text(0)
	post, err := s.host().Client.CreatePost(ctx, api.PostInput{Content: api.Content{Connection: connection, Text: text, Media: media}})
	if err != nil {
		return post, err
	}
	return s.follow(ctx, post, api.Published)
}

// follow asks for a post until it is in a state, often enough to time that.
func (s *site) follow(ctx context.Context, post api.Post, want api.PostState) (_ api.Post, err error) {
	for start := time.Now(); err == nil && post.State != want; {
		waited := time.Since(start)
		if post.ErrorCode != "" || waited > rig.Patience {
			return post, fmt.Errorf("the post is %s, not %s: %s%s", post.State, want, post.ErrorMessage, post.HoldReason)
		}
		if err = sleep(ctx, time.Millisecond+waited/100); err == nil {
			post, err = s.host().Client.Post(ctx, post.ID)
		}
	}
	return post, err
}

// noise is a PNG of 1 MB.
func noise() ([]byte, error) {
	picture := image.NewGray(image.Rect(0, 0, 1000, 1000))
	_, _ = rand.NewChaCha8([32]byte{}).Read(picture.Pix) // It never fails.
	var file bytes.Buffer
	err := png.Encode(&file, picture)
	return file.Bytes(), err
}
