package sheet

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/postern/postern/host/api"
)

// formulaErrors are what a spreadsheet saves in place of a formula that failed,
// which is also the fate of a text that was typed with a leading =, + or -.
var formulaErrors = []string{"#NAME?", "#REF!", "#VALUE!", "#DIV/0!", "#N/A", "#NULL!", "#NUM!", "#SPILL!", "#ERROR!"}

var unixLineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// content returns the row without its time and key.
func (e entry) content(export bool) (Row, error) {
	for c := colText; c < numColumns; c++ {
		if export {
			e.cells[c] = unguard(e.cells[c])
			continue
		}
		cell := strings.TrimSpace(e.cells[c])
		if strings.Contains(cell, "\r") {
			cell = unixLineEnds.Replace(cell)
		}
		if slices.Contains(formulaErrors, cell) {
			return Row{}, fmt.Errorf("a cell holds the spreadsheet's error %s: correct the formula, or format the cell as text and type it again", cell)
		}
		if strings.Contains(cell, "\x00") {
			return Row{}, errors.New("a cell holds a NUL byte: type it again")
		}
		e.cells[c] = cell
	}
	row := Row{
		Line:         e.line,
		Text:         e.cells[colText],
		Media:        splitMedia(e.cells[colMedia]),
		Link:         e.cells[colLink],
		LinkTitle:    e.cells[colLinkTitle],
		FirstComment: e.cells[colComment],
		Account:      e.cells[colAccount],
		Draft:        e.draft(),
		Approval:     e.state() == api.PendingApproval,
	}
	if row.Text == "" && row.Link == "" && len(row.Media) == 0 {
		return Row{}, errors.New("the row has no text, media or link: fill it in, or remove it")
	}
	if row.Link == "" && row.LinkTitle != "" {
		return Row{}, errors.New("the row has a link_title but no link: add the link, or remove the title")
	}
	var err error
	row.Alt, err = splitAlt(e.cells[colAlt], len(row.Media))
	return row, err
}

func (e entry) state() api.PostState {
	return api.PostState(strings.ToLower(strings.TrimSpace(e.cells[colState])))
}

// draft reports whether an export shows the row's post as not waiting to go out.
func (e entry) draft() bool {
	return !slices.Contains([]api.PostState{"", api.Scheduled, api.PendingApproval}, e.state())
}

// Commas, semicolons and spaces occur inside file names and URLs, so they
// separate two references only before a URL or after a file's extension.
var (
	beforeURL      = regexp.MustCompile(`(?i)[,;\s]+(https?://)`)
	afterExtension = regexp.MustCompile(`(?i)(\.(?:jpe?g|png|gif|webp|mp4|mov|pdf|docx?|pptx?))\s*[,;]`)
)

func splitMedia(cell string) []string {
	if cell == "" {
		return nil
	}
	if strings.ContainsAny(cell, ",; ") {
		cell = afterExtension.ReplaceAllString(beforeURL.ReplaceAllString(cell, "|$1"), "$1|")
	}
	var refs []string
	for ref := range strings.FieldsFuncSeq(cell, func(r rune) bool { return r == '|' || r == '\n' }) {
		if ref = strings.TrimSpace(ref); ref != "" {
			refs = append(refs, ref)
		}
	}
	return refs
}

// splitAlt returns a description for each of n media. A sole one is never split.
func splitAlt(cell string, n int) ([]string, error) {
	switch {
	case n == 0 && cell != "":
		return nil, errors.New("the row has an alt text but no media: add the media, or remove the text")
	case n == 0:
		return nil, nil
	case n == 1:
		return []string{cell}, nil
	}
	separator := "|"
	if !strings.Contains(cell, separator) {
		separator = "\n"
	}
	parts := strings.Split(cell, separator)
	if len(parts) > n {
		return nil, fmt.Errorf("the row has %d alt texts for %d media: give one for each, separated by |", len(parts), n)
	}
	alts := make([]string, n)
	for i, part := range parts {
		alts[i] = strings.TrimSpace(part)
	}
	return alts, nil
}
