package main

import (
	"bufio"
	"context"
	"fmt"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/postern/postern/internal/rig"
)

// share has several workers do n pieces of work between them, and times that.
func share(ctx context.Context, workers, n int, work func(ctx context.Context, worker, i int) error) (time.Duration, error) {
	var next atomic.Int64
	group, ctx := errgroup.WithContext(ctx)
	start := time.Now()
	for worker := range workers {
		group.Go(func() error {
			for i := int(next.Add(1)) - 1; i < n && ctx.Err() == nil; i = int(next.Add(1)) - 1 {
				if err := work(ctx, worker, i); err != nil {
					return err
				}
			}
			return ctx.Err()
		})
	}
	err := group.Wait()
	return time.Since(start), err
}

// caller submits posts over one connection. It writes its requests by hand, since
// what a full client costs would be taken from the cores that the host runs on.
type caller struct {
	conn          net.Conn
	answers       *bufio.Reader
	body, request []byte
}

func dial(host *rig.Host) (*caller, error) {
	conn, err := net.Dial("tcp", strings.TrimPrefix(host.URL, "http://"))
	if err != nil {
		return nil, err
	}
	return &caller{conn: conn, answers: bufio.NewReader(conn)}, nil
}

func (c *caller) close() { _ = c.conn.Close() }

func (c *caller) submit(posts *batch, i int, connection string) error {
	c.body = posts.appendText(fmt.Appendf(c.body[:0], `{"connection":"%s","text":"`, connection), i)
	if due := posts.due(i); !due.IsZero() {
		c.body = due.UTC().AppendFormat(append(c.body, `","at":"`...), time.RFC3339Nano)
	}
	c.body = append(c.body, `"}`...)
	const head = "POST /v1/posts HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: Bearer " + rig.AdminKey + "\r\nContent-Type: application/json\r\n"
	c.request = fmt.Appendf(c.request[:0], head+"Content-Length: %d\r\n\r\n%s", len(c.body), c.body)
	if err := c.conn.SetDeadline(time.Now().Add(rig.Patience)); err != nil {
		return err
	}
	if _, err := c.conn.Write(c.request); err != nil {
		return err
	}
	resp, err := http.ReadResponse(c.answers, nil)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	return expectStatus(resp, http.StatusAccepted)
}

// submit stores a batch through all of the hosts, and times that.
func (s *site) submit(ctx context.Context, posts *batch, connection func(i int) string) (_ time.Duration, err error) {
	callers := make([]*caller, min(workers, posts.size()))
	for i := range callers {
		if callers[i], err = dial(s.hosts[i%len(s.hosts)]); err != nil {
			return 0, err
		}
		defer callers[i].close()
	}
	took, err := share(ctx, len(callers), posts.size(), func(_ context.Context, worker, i int) error {
		return callers[worker].submit(posts, i, connection(i))
	})
	if err != nil {
		return 0, fmt.Errorf("submitting posts: %w", err)
	}
	return took, nil
}

// everyConnection deals posts out evenly.
func (s *site) everyConnection(i int) string { return s.connections[i%len(s.connections)] }

// A plan is posts that must be stored before the first of them is due.
type plan struct {
	posts int
	// offset is how long after the first a post is due, and nil if all are due together.
	offset func(i int) time.Duration
	// connection is nil for every connection in turn.
	connection func(i int) string
	// spare is how many may go out while the rest are still being stored. It saves
	// waiting, and those posts are not timed.
	spare int
}

// stage stores a plan's posts for a time just ahead, and returns the moment from
// which they are all stored and the first is due. If it chose too early a time,
// it lets those posts go out and tries again.
func (s *site) stage(ctx context.Context, p plan) (*batch, time.Time, error) {
	if p.offset == nil {
		p.offset = func(int) time.Duration { return 0 }
	}
	if p.connection == nil {
		p.connection = s.everyConnection
	}
	for slack := 100 * time.Millisecond; slack < time.Minute; slack *= 3 {
		lead := slack + s.pace*time.Duration(p.posts*13/10-p.spare)
		first := time.Now().Add(lead).Truncate(time.Millisecond)
		posts := s.platform.expect(p.posts, func(i int) time.Time { return first.Add(p.offset(i)) })
		took, err := s.submit(ctx, posts, p.connection)
		if err != nil {
			return nil, first, err
		}
		s.pace = took / time.Duration(p.posts)
		if stored := time.Now(); stored.Before(first) || int(posts.arrived.Load()) < p.spare {
			return posts, later(first, stored), nil
		}
		fmt.Fprintln(s.log, "  the posts fell due before all were stored; trying again")
		if err := s.finish(ctx, posts); err != nil {
			return nil, first, err
		}
	}
	return nil, time.Time{}, fmt.Errorf("the host's speed varies too much to store %d posts ahead of their time", p.posts)
}

// warm sends some posts, which opens connections, fills caches and sets the pace.
func (s *site) warm(ctx context.Context) error {
	posts := s.platform.expect(s.size(2000, 2), atOnce)
	took, err := s.submit(ctx, posts, s.everyConnection)
	if err != nil {
		return err
	}
	s.pace = took / time.Duration(posts.size())
	return s.finish(ctx, posts)
}

// fill adds n posts that only wait, and gives the rate at which they were accepted.
func (s *site) fill(ctx context.Context, n int) (float64, error) {
	took, err := s.submit(ctx, s.platform.expect(n, inAMonth()), s.everyConnection)
	s.waiting += n
	return perSecond(n, took), err
}
