package operations

import (
	"context"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/connections"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/plugins"
	"github.com/postern/postern/host/internal/posts"
	"github.com/postern/postern/internal/storage"
)

var (
	queueDepth      = prometheus.NewDesc("postern_queue_depth", "Posts that are not finished, in the whole store.", []string{"state"}, nil)
	heldPosts       = prometheus.NewDesc("postern_held_posts", "Posts that are held, in the whole store.", nil, nil)
	deadLetters     = prometheus.NewDesc("postern_dead_letters", "Dead letters that wait for a person, in the whole store.", nil, nil)
	connectionCount = prometheus.NewDesc("postern_connections", "Connections, in the whole store.", []string{"status"}, nil)
	pausedHost      = prometheus.NewDesc("postern_paused", "1 while the host is paused.", nil, nil)
	pluginUp        = prometheus.NewDesc("postern_plugin_up", "1 while a plugin is running on this host.", []string{"plugin"}, nil)
	pluginRestarts  = prometheus.NewDesc("postern_plugin_restarts_total", "Recoveries from a crash or a hang on this host.", []string{"plugin"}, nil)
)

// Describe makes the service a Prometheus collector.
func (s *Service) Describe(descs chan<- *prometheus.Desc) {
	for _, d := range []*prometheus.Desc{queueDepth, heldPosts, deadLetters, connectionCount, pausedHost, pluginUp, pluginRestarts} {
		descs <- d
	}
}

// Collect counts in the store, so that the figures are right on any host and
// after any restart.
func (s *Service) Collect(metrics chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()
	gauge := func(desc *prometheus.Desc, n int, err error, labels ...string) {
		if err != nil {
			metrics <- prometheus.NewInvalidMetric(desc, err)
			return
		}
		metrics <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, float64(n), labels...)
	}
	count := func(desc *prometheus.Desc, collection string, q storage.Query, labels ...string) {
		n, err := s.DB.Count(ctx, collection, q)
		gauge(desc, n, err, labels...)
	}
	for _, state := range []api.PostState{api.PendingApproval, api.Scheduled, api.Publishing, api.Unconfirmed} {
		count(queueDepth, posts.Records.Name, posts.InState(state), string(state))
	}
	for _, status := range []api.ConnectionStatus{api.Healthy, api.Expiring, api.Attention, api.Disconnected} {
		count(connectionCount, connections.Records.Name, connections.WithStatus(status), string(status))
	}
	count(heldPosts, posts.Records.Name, posts.Held())
	count(deadLetters, jobs.LetterRecords.Name, storage.Query{})
	paused, err := s.Holds.Paused(ctx)
	gauge(pausedHost, oneIf(paused != nil), err)
	for _, p := range s.Platforms.List() {
		name := strings.ToValidUTF8(p.Name, "?")
		gauge(pluginUp, oneIf(p.State == plugins.Running), nil, name)
		metrics <- prometheus.MustNewConstMetric(pluginRestarts, prometheus.CounterValue, float64(p.Restarts), name)
	}
}

func oneIf(b bool) int {
	if b {
		return 1
	}
	return 0
}
