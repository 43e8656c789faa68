package sheet

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"

	"github.com/postern/postern/host/internal/when"
)

var berlin Options

func TestMain(m *testing.M) {
	var err error
	berlin.Zone, err = when.Zone("Europe/Berlin")
	// A seed on the command line is parsed later, and wins.
	if err := errors.Join(err, flag.Set("rapid.seed", "1")); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

func save(t testing.TB, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "calendar")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func mustRead(t *testing.T, content string) Calendar {
	t.Helper()
	cal, err := Read(save(t, content), berlin)
	if err != nil {
		t.Fatal(err)
	}
	return cal
}

func encode(t *testing.T, e encoding.Encoding, text string) string {
	t.Helper()
	encoded, err := e.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

func wantError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("got %v, want an error with %q", err, part)
	}
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got)\n%s", diff)
	}
}

func summary(cal Calendar) (rows []string) {
	for _, r := range cal.Rows {
		rows = append(rows, r.At.Format(time.RFC3339)+" "+r.Text)
	}
	return rows
}

func TestDialectsGiveTheSameRows(t *testing.T) {
	const (
		one   = "Crème brûlée, 5 €"
		two   = "\"Say \"\"hi\"\";\nbye\""
		plain = "at,text\n2027-01-20 09:30,\"" + one + "\"\n2027-07-02 17:00," + two + "\n"
	)
	want := []string{"2027-01-20T08:30:00Z " + one, "2027-07-02T15:00:00Z Say \"hi\";\nbye"}
	reference := mustRead(t, plain)
	for name, content := range map[string]string{
		"BOM":             bom + plain,
		"CRLF":            strings.ReplaceAll(plain, "\n", "\r\n"),
		"CR":              strings.ReplaceAll(plain, "\n", "\r"),
		"no last newline": strings.TrimSpace(plain),
		"DOS end":         plain + "\x1a",
		"code fence":      "```csv\n" + plain + "```\n",
		"UTF-16LE":        encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), plain),
		"bare UTF-16BE":   encode(t, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), plain),
		"Windows-1252":    encode(t, charmap.Windows1252, plain),
		"title":           "Plan, first half;\n;\n TEXT ; At \n" + one + ";20.01.2027 09:30\n;\n" + two + ";02.07.2027 17:00\n",
		"sep line":        "sep=~\nat~text\n2027-01-20 09:30~" + one + "\n2027-07-02 17:00~" + two,
		"date and time":   "Time\tDate\tText\n9:30 AM\t1/20/2027 0:00\t" + one + "\n5pm\t7/2/2027\t" + two,
		"spaces":          "at, text\n2027-01-20 09:30 , \"" + one + "\" \n2027-07-02 17:00, " + two,
		"trailing commas": "text,at\n\"" + one + "\",2027-01-20 09:30,\n" + two + ",2027-07-02 17:00,\n",
		"header again":    "at;text\n2027-01-20 09:30;" + one + "\nat;text\n2027-07-02 17:00;" + two,
		"zone column":     "at;tz;text\n2027-01-20 14:00;Asia/Kolkata;" + one + "\n2027-07-02 17:00;;" + two,
		"Buffer":          "Text,Image URL,Tags,Posting Time\n\"" + one + "\",,,2027-01-20 09:30\n" + two + ",,,2027-07-02 17:00",
		"Ayrshare":        "post,platforms,mediaUrls,scheduleDate\n\"" + one + "\",x,,2027-01-20T08:30:00Z\n" + two + ",x,,2027-07-02 15:00",
		"xlsx":            workbook(t, false, []any{"at", "text"}, []any{time.Date(2027, 1, 20, 9, 30, 0, 0, time.UTC), one}, []any{"2 July 2027 17:00", "Say \"hi\";\r\nbye"}),
	} {
		t.Run(name, func(t *testing.T) {
			cal := mustRead(t, content)
			equal(t, summary(cal), want)
			for i, row := range cal.Rows {
				equal(t, row.Key, reference.Rows[i].Key)
			}
		})
	}
}

func TestEveryColumn(t *testing.T) {
	cal := mustRead(t, "Owner;at;text;media;alt;link;Link title;First Comment;account;Content;\n"+
		`x;2027-01-20 09:30;'Tis "so";a, b.png, img\c.jpg https://example.com/w_1,h_2/d;One, first|Two;https://example.com;Prices;=1;acct;y;z`)
	cal.Rows[0].Key = ""
	equal(t, cal, Calendar{
		Rows: []Row{{
			Line: 2, At: time.Date(2027, 1, 20, 8, 30, 0, 0, time.UTC), Text: `'Tis "so"`,
			Media: []string{"a, b.png", `img\c.jpg`, "https://example.com/w_1,h_2/d"}, Alt: []string{"One, first", "Two", ""},
			Link: "https://example.com", LinkTitle: "Prices", FirstComment: "=1", Account: "acct",
		}},
		Unused: []string{"Owner", "Content", "column 11"},
	})
}

func TestKey(t *testing.T) {
	const header = "at,text,media,alt,link,first_comment,account\n"
	cells := []string{"2027-01-20 09:30", "é", "d/a", "b", "c", "d", "e"}
	first := strings.Join(cells, ",")
	key := mustRead(t, header+first).Rows[0].Key
	// Hosts remember keys, so a change here makes old files import twice.
	equal(t, key, "1e2b538fd893e7d711c470385d9e66f5")
	equal(t, mustRead(t, header+strings.NewReplacer("é", "e\u0301", "/", `\`).Replace(first)).Rows[0].Key, key)
	equal(t, mustRead(t, "link_title,"+header+","+first).Rows[0].Key, key)
	if mustRead(t, "link_title,"+header+"f,"+first).Rows[0].Key == key {
		t.Error("the key ignores the link's title")
	}
	for i := range cells {
		changed := slices.Clone(cells)
		changed[i] = changed[i][:max(0, strings.LastIndex(changed[i], "0"))] + "1"
		if mustRead(t, header+strings.Join(changed, ",")).Rows[0].Key == key {
			t.Errorf("the key ignores cell %d", i)
		}
	}
}

func TestEveryBadRowIsReportedWithItsLine(t *testing.T) {
	cal, err := Read(save(t, `at,text,alt
2027-01-20 09:00,"Good,
on two lines",
soon,Bad time,
2027-01-20 10:00,,
2027-01-20 11:00,Cut, in two,
2027-03-28 02:30,Skipped,
2027-01-20 12:00,#NAME?,
2027-01-20 13:00,Lonely,alt
2027-01-20 14:00,"Go" is a verb,
2027-01-20 14:00,"Go" is a verb,
2027-01-20 15:00,"A "stray" quote",
2027-01-20 16:00,"Never closed,
,No time,
2027-01-20 17:00,Last
`), berlin)
	want := []string{
		"line 4: \"soon\" is not", "line 5: the row has no text", "line 6: the row has 4 cells", "line 7: 2027-03-28 02:30 does not exist",
		"line 8: a cell holds the spreadsheet's error", "line 9: the row has an alt text", "line 11: the row repeats line 10",
		"line 12: a quotation mark", "line 13: a quotation mark", "line 14: the row has no time",
	}
	problems, _ := errors.AsType[Problems](err)
	if len(problems) != len(want) {
		t.Fatalf("got\n%v", err)
	}
	for i := range problems {
		wantError(t, problems[i:i+1], want[i])
	}
	equal(t, summary(cal), []string{"2027-01-20T08:00:00Z Good,\non two lines", `2027-01-20T13:00:00Z "Go" is a verb`, "2027-01-20T16:00:00Z Last"})
}

func TestFilesThatAreRefusedWhole(t *testing.T) {
	const row = "at,text\n2027-01-20 09:30,"
	for name, c := range map[string]struct{ content, want string }{
		"empty":      {" \n", "is empty"},
		"no header":  {"2027-01-20 09:30,Hello", "no header"},
		"no text":    {"Plan\nat;copy;media\n", `line 2 has no column "text"`},
		"no time":    {"text\nHello", `no column "at"`},
		"two texts":  {"at,text,Text\n", "mean the same"},
		"binary":     {"\x89PNG\r\n\x1a\n\x00\x00", "not CSV"},
		"xls":        {"\xd0\xcf\x11\xe0\xa1\xb1", ".xls"},
		"cut zip":    {"PK\x03\x04abc", "damaged"},
		"cut UTF-16": {"\xff\xfea\x00t", "cut short"},
		"false BOM":  {bom + row + "caf\xe9", "line 2"},
		"mixed":      {row + "café caf\xe9", "line 2 is not Windows-1252"},
		"Cyrillic":   {encode(t, charmap.Windows1251, row+"Привет"), "not Windows-1252"},
		"Mac Roman":  {encode(t, charmap.Macintosh, row+"Café"), "not Windows-1252"},
		"GBK":        {encode(t, simplifiedchinese.GBK, row+"你好世界"), "not Windows-1252"},
		"Shift JIS":  {encode(t, japanese.ShiftJIS, row+"こんにちは"), "not Windows-1252"},
		"EUC-KR":     {encode(t, korean.EUCKR, row+"안녕하세요"), "not Windows-1252"},
		"too long":   {"at,text\n" + strings.Repeat("a,b\n", MaxRows+1), "more than 200000 rows"},
		"too wide":   {"at,text" + strings.Repeat(",x", MaxColumns), "more than 256 columns"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := Read(save(t, c.content), berlin)
			wantError(t, err, c.want)
		})
	}
	path := save(t, "")
	if err := os.Truncate(path, MaxBytes+1); err != nil {
		t.Fatal(err)
	}
	_, err := Read(path, berlin)
	wantError(t, err, "128 MiB")
}

func TestWesternTextIsReadAsWindows1252WithANote(t *testing.T) {
	const text = "„Grüße“… « café\u00a0» ¿Qué? AÇÃO, päätös – 20 m³, £5"
	cal := mustRead(t, encode(t, charmap.Windows1252, "at;text\n2027-01-20 09:30;"+text))
	equal(t, cal.Rows[0].Text, text)
	equal(t, cal.Notes, []string{"the file is not UTF-8, and was read as Windows-1252"})
}

func BenchmarkRead(b *testing.B) {
	for _, format := range []string{"csv", "xlsx"} {
		for _, n := range []int{10_000, 100_000} {
			b.Run(fmt.Sprint(format, "/", n), func(b *testing.B) {
				var csv strings.Builder
				csv.WriteString("at,text\n")
				rows := [][]any{{"at", "text"}}
				for i := range n {
					at := time.Date(2027, 1, 1+i/600, 8, i%600, 0, 0, time.UTC)
					text := fmt.Sprint("Post ", i, strings.Repeat(", with a few words more", 8))
					fmt.Fprintf(&csv, "%s,%q\n", at.Format("02/01/2006 15:04"), text)
					rows = append(rows, []any{at, text})
				}
				content := csv.String()
				if format == "xlsx" {
					content = workbook(b, false, rows...)
				}
				path := save(b, content)
				b.ReportAllocs()
				for b.Loop() {
					if cal, err := Read(path, berlin); err != nil || len(cal.Rows) != n {
						b.Fatal(len(cal.Rows), err)
					}
				}
			})
		}
	}
}
