//go:build unix

package main

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

// report is a verdict, and how hard the run was.
type report struct {
	verdict
	traffic traffic
	blows   map[blow]int
	// cutOff counts the sends with an unknown outcome because their host or plugin
	// stopped, and repeated the posts that had to be submitted more than once.
	cutOff   int
	repeated int
	took     time.Duration
}

func (r report) String() string {
	var out strings.Builder
	line := func(name, format string, args ...any) {
		fmt.Fprintf(&out, "  %-8s %s\n", name, fmt.Sprintf(format, args...))
	}
	line("creates", "%d, of which %d (%.1f%%) met a fault and %d the duplicate check",
		r.traffic.creates(), r.traffic.Faults, percent(r.traffic.Faults, r.traffic.creates()), r.traffic.Duplicates)
	for _, b := range slices.Sorted(maps.Keys(r.blows)) {
		line("blows", "%d × %s", r.blows[b], b)
	}
	line("cut off", "%d sends and %d submissions", r.cutOff, r.repeated)
	line("posts", "%d in %s: %d published (%.2f%%), %d failed, %d unconfirmed (of which %d went out)",
		r.posts, r.took.Round(time.Second), r.published, percent(r.published, r.posts), r.failed, r.unconfirmed, r.unconfirmedOut)
	line("verdict", "%d twice, %d lost, %d reported wrongly", len(r.twice), len(r.lost), len(r.wrong))
	const shown = 5
	for _, breaches := range [][]string{r.twice, r.lost, r.wrong} {
		for _, breach := range breaches[:min(len(breaches), shown)] {
			line("", "%s", breach)
		}
	}
	return out.String()
}

func percent(part, whole int) float64 { return 100 * float64(part) / float64(whole) }
