package console

import (
	"fmt"
	"slices"
	"strings"

	"github.com/postern/postern/host/api"
)

// engagement is a post's figures: a small chart for each, and a table of all.
type engagement struct {
	Reason   string
	Charts   []chart
	From, To moment
	Table    []reading
}

// chart draws one figure from zero up, in a box of 100 by 100.
type chart struct {
	Name, Latest, Peak string
	// Line and Area are lists of points, and empty for a single snapshot.
	Line, Area string
}

// reading is a snapshot, with a cell for each chart.
type reading struct {
	At    moment
	Cells []string
}

var figures = []struct {
	name string
	of   func(api.Snapshot) *int64
}{
	{"Impressions", func(s api.Snapshot) *int64 { return s.Impressions }},
	{"Clicks", func(s api.Snapshot) *int64 { return s.Clicks }},
	{"Reactions", func(s api.Snapshot) *int64 { return s.Reactions }},
	{"Comments", func(s api.Snapshot) *int64 { return s.Comments }},
	{"Reshares", func(s api.Snapshot) *int64 { return s.Reshares }},
}

// engagement leaves out a figure that the platform never gave, which is not zero.
func (v *visit) engagement(m api.Metrics) *engagement {
	e := &engagement{Reason: m.Reason}
	if len(m.Snapshots) == 0 {
		return e
	}
	e.From, e.To = v.moment(m.Snapshots[0].At), v.moment(m.Snapshots[len(m.Snapshots)-1].At)
	recent := m.Snapshots[max(len(m.Snapshots)-pageSize, 0):]
	for _, s := range recent {
		e.Table = append(e.Table, reading{At: v.moment(s.At)})
	}
	for _, figure := range figures {
		given := slices.DeleteFunc(slices.Clone(m.Snapshots), func(s api.Snapshot) bool { return figure.of(s) == nil })
		if len(given) == 0 {
			continue
		}
		e.Charts = append(e.Charts, e.draw(figure.name, given, figure.of))
		for i, s := range recent {
			cell := "–"
			if n := figure.of(s); n != nil {
				cell = count(*n)
			}
			e.Table[i].Cells = append(e.Table[i].Cells, cell)
		}
	}
	slices.Reverse(e.Table)
	return e
}

func (e *engagement) draw(name string, given []api.Snapshot, of func(api.Snapshot) *int64) chart {
	var peak int64
	for _, s := range given {
		peak = max(peak, *of(s))
	}
	c := chart{Name: name, Latest: count(*of(given[len(given)-1])), Peak: count(peak)}
	span := e.To.Sub(e.From.Time)
	if len(given) < 2 || span <= 0 {
		return c
	}
	x := func(s api.Snapshot) float64 { return 100 * float64(s.At.Sub(e.From.Time)) / float64(span) }
	points := make([]string, len(given))
	for i, s := range given {
		points[i] = fmt.Sprintf("%.1f,%.1f", x(s), 100-100*float64(max(*of(s), 0))/float64(max(peak, 1)))
	}
	c.Line = strings.Join(points, " ")
	c.Area = fmt.Sprintf("%.1f,100 %s %.1f,100", x(given[0]), c.Line, x(given[len(given)-1]))
	return c
}
