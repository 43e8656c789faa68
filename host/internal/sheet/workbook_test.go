package sheet

import (
	"archive/zip"
	"fmt"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"
)

// formatted is a number with one of the built-in formats.
type formatted struct {
	value  float64
	format int
}

const percent, dateOnly, clockOnly, dateAndClock = 9, 14, 20, 22

// workbook has rows on its second sheet, behind a cover.
func workbook(t testing.TB, from1904 bool, rows ...[]any) string {
	t.Helper()
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	book := excelize.NewFile()
	defer book.Close()
	check(book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}))
	_, err := book.NewSheet("Plan")
	check(err)
	for y, row := range rows {
		for x, value := range row {
			cell := fmt.Sprintf("%c%d", 'A'+x, y+1)
			if f, ok := value.(formatted); ok {
				style, err := book.NewStyle(&excelize.Style{NumFmt: f.format})
				check(err)
				check(book.SetCellStyle("Plan", cell, cell, style))
				value = f.value
			}
			check(book.SetCellValue("Plan", cell, value))
		}
	}
	buf, err := book.WriteToBuffer()
	check(err)
	return buf.String()
}

func TestWorkbookCells(t *testing.T) {
	for from1904, march4 := range map[bool]float64{false: 46450, true: 44988} {
		cal, err := Read(save(t, workbook(t, from1904,
			[]any{"Spring plan"}, nil, []any{"At", "Text"},
			[]any{formatted{march4 + 0.395833333, dateAndClock}, "007"},
			nil,
			[]any{formatted{march4, dateAndClock}, formatted{0.5, percent}},
			[]any{formatted{march4, dateOnly}, "No time of day"},
		)), berlin)
		wantError(t, err, `line 7: "2027-03-04" has no time of day`)
		equal(t, summary(cal), []string{"2027-03-04T08:30:00Z 007", "2027-03-03T23:00:00Z 50%"})
		equal(t, cal.Notes, []string{`the sheet "Sheet1" was not read: only the first visible sheet with a header is`})

		cal = mustRead(t, workbook(t, from1904,
			[]any{"Date", "Time", "Text"},
			[]any{formatted{march4, dateOnly}, formatted{0.75, clockOnly}, "Evening", "a note"},
		))
		equal(t, summary(cal), []string{"2027-03-04T17:00:00Z Evening"})
		equal(t, cal.Unused, []string{"column 4"})
	}
}

func TestArchivesAreJudgedBeforeUnpacking(t *testing.T) {
	for want, entry := range map[string]zip.FileHeader{
		"128 MiB":     {Name: "xl/workbook.xml", Method: zip.Deflate, UncompressedSize64: 1 << 40},
		"not an xlsx": {Name: "content.xml"},
	} {
		var archive strings.Builder
		w := zip.NewWriter(&archive)
		if _, err := w.CreateRaw(&entry); err != nil {
			t.Fatal(err)
		}
		if err := w.Close(); err != nil {
			t.Fatal(err)
		}
		_, err := Read(save(t, archive.String()), berlin)
		wantError(t, err, want)
	}
}
