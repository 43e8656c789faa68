package main

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/postern/postern/host/api"
)

const rounds = 10

// measureRetention is one long run, in which the rounds stand for the repeats.
func measureRetention(ctx context.Context, b *bench) ([]row, error) {
	n := b.size(100_000, 10)
	keep := b.span(10*time.Second, time.Second).String()
	with := setup{connections: b.size(200, 4), env: map[string]string{}}
	for _, setting := range []string{"POSTS", "EVENTS", "AUDIT", "REMOTE_IDS", "EVERY"} {
		with.env["POSTERN_RETENTION_"+setting] = keep
	}
	var rates, disk, memory sample
	round := func(s *site) error {
		onDisk, inMemory, err := s.watch(func() error {
			posts, from, err := s.stage(ctx, plan{posts: n, spare: n / 2})
			if err == nil {
				err = s.finish(ctx, posts)
				rates.add(posts.rate(from))
			}
			return err
		})
		if err != nil {
			return err
		}
		disk.add(onDisk)
		memory.add(inMemory)
		fmt.Fprintf(b.log, "  round %d of %d: %s/s, %s MB on disk, %s MB of memory\n",
			len(rates), rounds, number(rates[len(rates)-1]), number(onDisk), number(inMemory))
		return nil
	}
	err := b.withSite(ctx, with, func(s *site) error {
		if err := s.warm(ctx); err != nil {
			return err
		}
		for range rounds {
			if err := s.profile(ctx, "retention", func() error { return round(s) }); err != nil {
				return err
			}
		}
		return s.awaitNone(ctx, api.Published)
	})
	if err != nil {
		return nil, err
	}
	const target = "rounds 8 to 10 %s× rounds 3 to 5"
	return []row{
		series(fmt.Sprintf("MB on disk in each round of %s posts, kept for %s", count(n), keep), disk).
			judged(fmt.Sprintf(target, "under 1.25"), growth(disk) < 1.25),
		series("MB resident in each round, without mapped files", memory).
			judged(fmt.Sprintf(target, "under 1.25"), growth(memory) < 1.25),
		series("Posts drained a second in each round", rates).
			judged(fmt.Sprintf(target, "at least 0.8"), growth(rates) >= 0.8),
	}, nil
}

// watch gives the median use of disk and memory while work runs. Both rise and
// fall with each sweep, so one reading would show only where in that it fell.
func (s *site) watch(work func() error) (disk, memory float64, err error) {
	done := make(chan error, 1)
	go func() { done <- work() }()
	var disks, memories sample
	for {
		onDisk, diskErr := diskUse(s.dataDir())
		inMemory, memoryErr := s.memory(anonymous)
		disks.add(onDisk)
		memories.add(inMemory)
		err = cmp.Or(err, diskErr, memoryErr)
		select {
		case workErr := <-done:
			return disks.median(), memories.median(), cmp.Or(workErr, err)
		case <-time.After(time.Second):
		}
	}
}

// growth compares the last rounds with early ones, once the store has settled.
func growth(s sample) float64 { return s[7:10].median() / s[2:5].median() }

func series(measure string, s sample) row {
	values := make([]string, len(s))
	for i, v := range s {
		values[i] = number(v)
	}
	return row{measure: measure, result: fmt.Sprintf("%s: %s×", strings.Join(values, "; "), number(growth(s)))}
}
