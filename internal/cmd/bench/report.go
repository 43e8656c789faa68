package main

import (
	"fmt"
	"strings"
)

type verdict string

const (
	met    verdict = "met"
	missed verdict = "**MISSED**"
	failed verdict = "**FAILED**"
)

// row is a line of the table. One with no target gives context to its neighbours.
type row struct {
	measure, result, target string
	verdict                 verdict
}

func figure(measure string, s sample, unit string) row {
	return row{measure: measure, result: s.in(unit)}
}

func (r row) judged(target string, ok bool) row {
	r.target, r.verdict = target, missed
	if ok {
		r.verdict = met
	}
	return r
}

func atLeast(measure string, s sample, limit float64, unit string) row {
	return figure(measure, s, unit).judged(fmt.Sprint("at least ", limit, unit), s.median() >= limit)
}

func under(measure string, s sample, limit float64, unit string) row {
	return figure(measure, s, unit).judged(fmt.Sprint("under ", limit, unit), s.median() < limit)
}

// alwaysUnder judges the worst value, where a median would hide what matters.
func alwaysUnder(measure string, s sample, limit float64, unit string) row {
	return figure(measure, s, unit).judged(fmt.Sprint("always under ", limit, unit), s.percentile(100) < limit)
}

type report struct {
	options
	machine   string
	syncTimes sample
	rows      []row
}

func (r report) markdown() string {
	var w strings.Builder
	fmt.Fprintf(&w, "%s. A synced write of 4 KB took %s.\n", r.machine, r.syncTimes.in(" ms"))
	fmt.Fprintf(&w, "Runs: %d. A result is their median, with the least and the most in brackets.\n", r.repeats)
	if r.scale != 1 {
		fmt.Fprintf(&w, "**Sizes are %v times those that the targets are for.**\n", r.scale)
	}
	if r.profiles != "" {
		w.WriteString("**The binaries were being profiled, which costs time and memory.**\n")
	}
	w.WriteString("\n| Measure | Result | Target | Verdict |\n|---|---|---|---|\n")
	for _, row := range r.rows {
		fmt.Fprintf(&w, "| %s | %s | %s | %s |\n", row.measure, row.result, row.target, row.verdict)
	}
	return w.String()
}
