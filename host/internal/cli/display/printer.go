package display

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/rivo/uniseg"
	"golang.org/x/term"
)

// Printer writes to one stream. It keeps the first failure for Err, so that
// callers check once, at the end.
type Printer struct {
	w        io.Writer
	terminal bool
	meter    bool // a progress line is showing
	err      error
}

// New returns a Printer that writes to w.
func New(w io.Writer) *Printer {
	f, ok := w.(*os.File)
	return &Printer{w: w, terminal: ok && term.IsTerminal(int(f.Fd()))}
}

// Terminal reports whether the stream is a terminal.
func (p *Printer) Terminal() bool { return p.terminal }

// Err returns the first failure to write.
func (p *Printer) Err() error { return p.err }

func (p *Printer) write(s string) {
	p.EndProgress()
	if p.err == nil {
		_, p.err = io.WriteString(p.w, s)
	}
}

// Linef writes exactly one line.
func (p *Printer) Linef(format string, args ...any) {
	p.write(Line(fmt.Sprintf(format, args...)) + "\n")
}

// Block writes text, and indents its later lines so that none can pass for a
// message of its own.
func (p *Printer) Block(text string) {
	p.write(strings.ReplaceAll(Text(text), "\n", "\n  ") + "\n")
}

// Table writes rows in columns under a header. An empty cell shows as a dash.
func (p *Printer) Table(header []string, rows [][]string) {
	widths := make([]int, len(header))
	lines := make([][]string, 0, len(rows)+1)
	for _, row := range append([][]string{header}, rows...) {
		cells := make([]string, len(row))
		for i, cell := range row {
			if cells[i] = Line(cell); cell == "" {
				cells[i] = "-"
			}
			widths[i] = max(widths[i], uniseg.StringWidth(cells[i]))
		}
		lines = append(lines, cells)
	}
	for _, cells := range lines {
		for i, cell := range cells[:len(cells)-1] {
			cells[i] = pad(cell, widths[i])
		}
		p.write(strings.Join(cells, "  ") + "\n")
	}
}

func pad(s string, width int) string {
	return s + strings.Repeat(" ", width-uniseg.StringWidth(s))
}

// Fields are the labelled values that describe one thing.
type Fields []field

type field struct{ label, value string }

// Add appends each value that is not empty, under label.
func (f *Fields) Add(label string, values ...string) {
	for _, value := range values {
		if value != "" {
			*f = append(*f, field{label, value})
		}
	}
}

// Fields writes each value beside its label, with its line breaks.
func (p *Printer) Fields(fields Fields) {
	width := 0
	for _, f := range fields {
		width = max(width, uniseg.StringWidth(Line(f.label))+2)
	}
	for _, f := range fields {
		p.write(pad(Line(f.label), width) + strings.ReplaceAll(Text(f.value), "\n", "\n"+pad("", width)) + "\n")
	}
}

// JSON writes v, indented.
func (p *Printer) JSON(v any) { p.encode(v, "  ") }

// JSONLine writes v on one line.
func (p *Printer) JSONLine(v any) { p.encode(v, "") }

func (p *Printer) encode(v any, indent string) {
	var b strings.Builder
	encoder := json.NewEncoder(&b)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", indent)
	if err := encoder.Encode(v); err != nil {
		p.err = err
		return
	}
	// What Text spells out can only be inside a string, where JSON reads that
	// spelling as the character itself.
	p.write(Text(b.String()))
}
