package display

import (
	"fmt"
	"io"
	"strings"
)

// meterWidth fits a terminal of 80 columns, since a line that wraps cannot be redrawn.
const meterWidth = 79

// Progress redraws one line with how many bytes are done. Anywhere but on a
// terminal it writes nothing.
func (p *Printer) Progress(label string, done, total int64) {
	if !p.terminal || total <= 0 {
		return
	}
	p.meter = true
	_, _ = fmt.Fprintf(p.w, "\r%-*.*s", meterWidth, meterWidth, // A lost frame is no failure.
		fmt.Sprintf("%3d%% of %s  %s", min(done, total)*100/total, Bytes(total), Line(label)))
}

// EndProgress wipes the line that Progress drew.
func (p *Printer) EndProgress() {
	if p.meter {
		p.meter = false
		_, _ = io.WriteString(p.w, "\r"+strings.Repeat(" ", meterWidth)+"\r")
	}
}
