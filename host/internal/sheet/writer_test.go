package sheet

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func export(posts ...Post) (string, error) {
	var out strings.Builder
	w := NewWriter(&out, ',')
	var err error
	for _, p := range posts {
		err = errors.Join(err, w.Write(p))
	}
	err = errors.Join(err, w.Flush())
	return out.String(), err
}

func TestExportLeavesUnknownFiguresBlank(t *testing.T) {
	got, err := export(
		Post{At: time.Date(2027, 1, 20, 8, 30, 0, 7, time.UTC), Text: `=1+"2"`, State: "published", ID: "p1", Impressions: new(int64(12)), Clicks: new(int64(0))},
		Post{Text: "Later", State: "draft"},
	)
	if err != nil {
		t.Fatal(err)
	}
	equal(t, got, "\xef\xbb\xbfat,text,state,url,account,link,link_title,first_comment,id,error,impressions,clicks,reactions,comments,reshares\r\n"+
		`2027-01-20T08:30:00Z,"'=1+""2""","published",,,,,,"p1",,12,0,,,`+"\r\n"+
		`,"Later","draft",,,,,,,,,,,,`+"\r\n")
}

func TestExportRunsNoFormulaAndComesBackExactly(t *testing.T) {
	awkward := rapid.StringOfN(rapid.RuneFrom([]rune("=+-@'\t \r\n\",;|a＝\x00\x1a\u00a0\ufeff")), 1, 6, -1)
	text := rapid.OneOf(awkward, rapid.StringN(1, 40, -1), rapid.SampledFrom([]string{"#NAME?", "a\r\nb", "text"}))
	rapid.Check(t, func(t *rapid.T) {
		var posts []Post
		for i, s := range rapid.SliceOfN(text, 0, 30).Draw(t, "texts") {
			posts = append(posts, Post{At: time.Unix(2e9+int64(i), 0), Text: s, FirstComment: text.Draw(t, "comment"), Error: s, URL: s})
		}
		file, err := export(posts...)
		if err != nil {
			t.Fatal(err)
		}
		records, err := csv.NewReader(strings.NewReader(file)).ReadAll()
		if err != nil {
			t.Fatal(err)
		}
		for _, record := range records {
			for _, cell := range record {
				if strings.IndexAny(cell, "=+-@\t\r\n ") == 0 {
					t.Fatalf("the cell %q could run", cell)
				}
			}
		}
		cal, err := parse([]byte(file), Options{})
		if err != nil || len(cal.Rows) != len(posts) {
			t.Fatalf("%d rows of %d: %v", len(cal.Rows), len(posts), err)
		}
		for i, row := range cal.Rows {
			if p := posts[i]; row.Text != p.Text || row.FirstComment != p.FirstComment || !row.At.Equal(p.At) {
				t.Fatalf("wrote %#v, read %#v", p, row)
			}
		}
	})
}

func TestAnExportsStatesDecideWhatMayGoOut(t *testing.T) {
	at := time.Unix(2e9, 0)
	file, err := export(
		Post{ID: "1", State: "scheduled", Text: "Twin", At: at},
		Post{ID: "2", State: "cancelled", Text: "Twin", At: at},
		Post{ID: "3", State: "cancelled", Text: "Twin", At: at},
		Post{ID: "4", State: "pending_approval", Text: "Asked", At: at},
		Post{ID: "5", State: "draft", Text: "Undated"},
		Post{ID: "6", State: "published", Text: "Out", At: at},
		Post{Text: "Typed in later", At: at},
	)
	if err != nil {
		t.Fatal(err)
	}
	var got string
	for _, row := range mustRead(t, file).Rows {
		got += fmt.Sprintln(row.Text, row.Draft, row.Approval, row.At.Equal(at))
	}
	equal(t, got, "Twin false false true\nTwin true false true\nTwin true false true\nAsked false true true\n"+
		"Undated true false false\nOut true false true\nTyped in later false false true\n")

	other := mustRead(t, "at,text,state\n2027-01-20 09:30,Hello,Texas")
	equal(t, other.Rows[0].Draft, false)
	equal(t, other.Unused[0], "state")
}

func TestOtherFilesKeepTheirApostrophes(t *testing.T) {
	equal(t, mustRead(t, "at,text\n2027-01-20 09:30,'=1").Rows[0].Text, "'=1")
}

func TestExportReportsAFailedWrite(t *testing.T) {
	r, w := io.Pipe()
	r.Close()
	if err := NewWriter(w, ',').Flush(); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v", err)
	}
}
