package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/internal/rig"
)

// setup describes a site. Its zero value is one host on its embedded store, with
// the measure's platform for LinkedIn and the default settings but no rate limit.
type setup struct {
	hosts, connections int
	linkedIn           string
	env                map[string]string
}

// A site is the hosts that share one store.
type site struct {
	*bench
	dir         string
	hosts       []*rig.Host
	processes   []process
	connections []string
	// waiting counts the posts that fill has added.
	waiting int
	// pace is how long a post took to accept, lately.
	pace time.Duration
}

// process is a running host or plugin.
type process struct {
	name string
	pid  int
}

// withSite starts a site, and removes it once use has returned.
func (b *bench) withSite(ctx context.Context, with setup, use func(*site) error) (err error) {
	s, err := b.newSite(with)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.remove()) }()
	if err := s.start(ctx); err != nil {
		return err
	}
	if err := s.connect(ctx, with.connections); err != nil {
		return err
	}
	return use(s)
}

func (b *bench) newSite(with setup) (*site, error) {
	dir, err := os.MkdirTemp(b.dir, "site-")
	if err != nil {
		return nil, err
	}
	if with.linkedIn == "" {
		with.linkedIn = b.platform.url
	}
	s := &site{bench: b, dir: dir}
	for i := range max(with.hosts, 1) {
		host := rig.NewHost(b.bin, filepath.Join(dir, strconv.Itoa(i)), with.linkedIn)
		host.Env["POSTERN_VAULT_KEY_FILE"] = filepath.Join(b.dir, "master.key")
		host.Env["POSTERN_PLUGINS_LINKEDIN_RATE_LIMIT"] = "off"
		maps.Copy(host.Env, with.env)
		s.hosts = append(s.hosts, host)
	}
	return s, nil
}

// host is the one to ask, where any would do.
func (s *site) host() *rig.Host { return s.hosts[0] }

func (s *site) dataDir() string { return s.host().Env["POSTERN_DATA_DIR"] }

func (s *site) start(ctx context.Context) error {
	s.processes = nil
	for _, host := range s.hosts {
		if err := host.Start(ctx); err != nil {
			return err
		}
		plugins, err := host.Client.Plugins(api.Page{}).Page(ctx)
		if err != nil {
			return err
		}
		s.processes = append(s.processes, process{"host", host.Process().Pid})
		for _, plugin := range plugins.Items {
			if plugin.State != "running" {
				return fmt.Errorf("the plugin %s is %s: %s", plugin.Name, plugin.State, plugin.Error)
			}
			s.processes = append(s.processes, process{"plugin", plugin.PID})
		}
	}
	return nil
}

// remove kills the hosts, whose plugins then end by themselves.
func (s *site) remove() error {
	for _, host := range s.hosts {
		host.Kill()
	}
	return os.RemoveAll(s.dir)
}

// connect adds an app, and connections to n of the platform's members.
func (s *site) connect(ctx context.Context, n int) error {
	if _, err := s.host().Client.CreateApp(ctx, rig.MemberApp); err != nil {
		return err
	}
	s.connections = make([]string, n)
	// Each new connection writes its app, so more callers would only conflict.
	_, err := share(ctx, 2, n, func(ctx context.Context, _, i int) error {
		c, err := s.host().Client.CreateConnection(ctx, api.ConnectionInput{App: rig.MemberApp.Name, Grant: "token", AccessToken: token(member(i))})
		s.connections[i] = c.ID
		return err
	})
	return err
}

// finish waits until a batch has arrived, and the hosts have stored that it did.
func (s *site) finish(ctx context.Context, posts *batch) error {
	if err := posts.await(ctx, posts.size()); err != nil {
		return err
	}
	for _, state := range []api.PostState{api.Scheduled, api.Publishing, api.Unconfirmed, api.Failed} {
		if err := s.awaitNone(ctx, state); err != nil {
			return err
		}
	}
	return nil
}

// awaitNone waits until no post whose time has come is in a state.
func (s *site) awaitNone(ctx context.Context, state api.PostState) error {
	ctx, cancel := context.WithTimeout(ctx, rig.Patience)
	defer cancel()
	return rig.Await(ctx, "no post to be "+string(state), func() (bool, error) {
		page, err := s.host().Client.Posts(api.PostFilter{Page: api.Page{Limit: 1}, State: state, To: time.Now()}).Page(ctx)
		return len(page.Items) == 0, err
	})
}

// memory is the megabytes of one kind that the hosts and plugins have together.
func (s *site) memory(kind string) (float64, error) {
	var total float64
	for _, p := range s.processes {
		bytes, err := procBytes(fmt.Sprintf("/proc/%d/status", p.pid), kind)
		if err != nil {
			return 0, fmt.Errorf("the %s has ended: %w", p.name, err)
		}
		total += bytes
	}
	return megabytes(total), nil
}

// processorTime is what the hosts and plugins have used together.
func (s *site) processorTime() (total time.Duration, err error) {
	for _, p := range s.processes {
		used, err := processorTime(p.pid)
		if err != nil {
			return 0, fmt.Errorf("the %s has ended: %w", p.name, err)
		}
		total += used
	}
	return total, nil
}

// gauges is what the measures read from /metrics.
type gauges struct {
	// heap is in megabytes, and includes garbage that is not yet collected.
	heap      float64
	scheduled int
}

// get gives an answer as it came, for what the client does not read or would
// take too long to decode.
func (s *site) get(ctx context.Context, path string) ([]byte, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, s.host().URL+path, nil)
	if err != nil {
		return nil, err
	}
	req.Header.Set("Authorization", "Bearer "+rig.AdminKey)
	req.Header.Set("Accept-Encoding", "identity")
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("GET %s: %w", path, expectStatus(resp, http.StatusOK))
	}
	return io.ReadAll(resp.Body)
}

func (s *site) gauges(ctx context.Context) (gauges, error) {
	page, err := s.get(ctx, "/metrics")
	if err != nil {
		return gauges{}, err
	}
	heap, heapErr := metric(string(page), "go_memstats_heap_inuse_bytes")
	scheduled, scheduledErr := metric(string(page), `postern_queue_depth{state="scheduled"}`)
	return gauges{megabytes(heap), int(scheduled)}, errors.Join(heapErr, scheduledErr)
}

func metric(page, name string) (float64, error) {
	for line := range strings.Lines(page) {
		if value, ok := strings.CutPrefix(line, name+" "); ok {
			return strconv.ParseFloat(strings.TrimSpace(value), 64)
		}
	}
	return 0, fmt.Errorf("/metrics has no %s", name)
}

// audit checks that just the posts from fill are waiting, and gives the heap.
func (s *site) audit(ctx context.Context) (heap float64, err error) {
	g, err := s.gauges(ctx)
	if err == nil && g.scheduled != s.waiting {
		err = fmt.Errorf("%d posts were accepted to wait, but the host has %d", s.waiting, g.scheduled)
	}
	return g.heap, err
}
