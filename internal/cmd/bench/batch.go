package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/postern/postern/internal/rig"
)

const textSize = 1000

// prose is what texts are cut from. It is random, so that no store can compress
// the posts away, and has nothing that JSON or LinkedIn would escape.
var prose = func() string {
	const letters = "abcdefghijklmnopqrstuvwxyz    "
	random := rand.New(rand.NewPCG(1, 2))
	text := make([]byte, 1<<20)
	for i := range text {
		text[i] = letters[random.IntN(len(letters))]
	}
	return string(text)
}()

// A batch is posts that the platform expects, and the times at which they came.
type batch struct {
	platform *platform
	id       int
	// due is when a post may go out. The zero time is at once.
	due func(i int) time.Time
	// arrivals are in Unix nanoseconds, and 0 for a post that is still to come.
	arrivals []atomic.Int64
	arrived  atomic.Int64
}

func atOnce(int) time.Time { return time.Time{} }

// inAMonth is for posts that only wait.
func inAMonth() func(int) time.Time {
	first := time.Now().AddDate(0, 1, 0).Truncate(time.Second)
	// A calendar is not written in the order of its times.
	return func(i int) time.Time { return first.Add(time.Duration(i*7919%1_000_003) * time.Second) }
}

func (b *batch) size() int { return len(b.arrivals) }

// appendText writes post i's text, which begins by naming it.
func (b *batch) appendText(to []byte, i int) []byte {
	end := len(to) + textSize - 1
	to = append(strconv.AppendInt(to, int64(b.id), 10), ' ')
	to = append(strconv.AppendInt(to, int64(i), 10), ' ')
	from := (i*1009 + b.id*7919) % (len(prose) - textSize)
	return append(append(to, prose[from:from+end-len(to)]...), '.')
}

func (b *batch) text(i int) string { return string(b.appendText(make([]byte, 0, textSize), i)) }

func (b *batch) arrive(i int, now time.Time) error {
	if early := b.due(i).Sub(now); early > 0 {
		return fmt.Errorf("post %d arrived %s early", i, early)
	}
	if !b.arrivals[i].CompareAndSwap(0, now.UnixNano()) {
		return fmt.Errorf("post %d arrived twice", i)
	}
	b.arrived.Add(1)
	return nil
}

func (b *batch) arrival(i int) time.Time { return time.Unix(0, b.arrivals[i].Load()) }

// await returns once the first n posts have arrived.
func (b *batch) await(ctx context.Context, n int) error {
	next, progress := 0, time.Now()
	return rig.Await(ctx, "posts to arrive", func() (bool, error) {
		for ; next < n && b.arrivals[next].Load() != 0; next++ {
			progress = time.Now()
		}
		if next < n && time.Since(progress) > rig.Patience && time.Since(b.due(next)) > rig.Patience {
			return false, fmt.Errorf("post %d has not arrived, though %d of %d have", next, b.arrived.Load(), b.size())
		}
		return next == n, b.platform.fault()
	})
}

// rate is the posts that arrived in each second, from a time until the last one.
func (b *batch) rate(from time.Time) float64 {
	n, last := 0, from
	for i := range b.arrivals {
		if at := b.arrival(i); at.After(from) {
			n, last = n+1, later(last, at)
		}
	}
	return perSecond(n, last.Sub(from))
}

// lateness is by how many milliseconds each of a range of posts missed its time.
func (b *batch) lateness(from, to int) (s sample) {
	for i := from; i < to; i++ {
		s.add(millis(b.arrival(i).Sub(b.due(i))))
	}
	return s
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
