package main

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

func write(ts *testscript.TestScript, name string, content []byte) {
	ts.Check(os.WriteFile(ts.MkAbs(name), content, 0o600))
}

// expand FROM TO copies a file, with its variables replaced.
func expandCommand(ts *testscript.TestScript, _ bool, args []string) {
	write(ts, args[1], []byte(os.Expand(ts.ReadFile(args[0]), ts.Getenv)))
}

// mode PERMISSIONS FILE checks a file's permissions.
func modeCommand(ts *testscript.TestScript, _ bool, args []string) {
	info, err := os.Stat(ts.MkAbs(args[1]))
	ts.Check(err)
	if got := fmt.Sprintf("%o", info.Mode().Perm()); got != args[0] {
		ts.Fatalf("%s has mode %s", args[1], got)
	}
}

// [!] readable PATTERN PATH... checks that some file at or under the paths matches, or that none does.
func readableCommand(ts *testscript.TestScript, secret bool, args []string) {
	pattern := regexp.MustCompile(args[0])
	var found []string
	for _, root := range args[1:] {
		ts.Check(filepath.WalkDir(ts.MkAbs(root), func(path string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() {
				return err
			}
			content, err := os.ReadFile(path)
			if pattern.Match(content) {
				found = append(found, path)
			}
			return err
		}))
	}
	if secret != (len(found) == 0) {
		ts.Fatalf("the files that match are %q", found)
	}
}

// plans FILE checks that the last output has the same times and texts as FILE, in its order.
func plansCommand(ts *testscript.TestScript, _ bool, args []string) {
	var got, want struct{ Items []struct{ At, Text string } }
	ts.Check(json.Unmarshal([]byte(ts.ReadFile("stdout")), &got))
	ts.Check(json.Unmarshal([]byte(ts.ReadFile(args[0])), &want))
	if !slices.Equal(got.Items, want.Items) {
		ts.Fatalf("the plan is %q, want %q", got.Items, want.Items)
	}
}

// saveas utf16|cp1252|bom|xlsx FROM TO saves a UTF-8 file as a spreadsheet program would.
func saveAsCommand(ts *testscript.TestScript, _ bool, args []string) {
	text := ts.ReadFile(args[1])
	if args[0] == "xlsx" {
		rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
		ts.Check(err)
		book := excelize.NewFile()
		for i, row := range rows {
			ts.Check(book.SetSheetRow("Sheet1", fmt.Sprint("A", i+1), &row))
		}
		ts.Check(book.SaveAs(ts.MkAbs(args[2])))
		return
	}
	encoded, err := map[string]encoding.Encoding{
		"utf16": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "cp1252": charmap.Windows1252, "bom": unicode.UTF8BOM,
	}[args[0]].NewEncoder().String(strings.ReplaceAll(text, "\n", "\r\n"))
	ts.Check(err)
	write(ts, args[2], []byte(encoded))
}

// rows N FILE [LAST] writes a calendar of N hourly posts, and then the line LAST.
func rowsCommand(ts *testscript.TestScript, _ bool, args []string) {
	n, err := strconv.Atoi(args[0])
	ts.Check(err)
	b := bytes.NewBufferString("at,text\n")
	for i := range n {
		fmt.Fprintf(b, "%s,Post %d\n", time.Date(2099, 1, 1, i, 0, 0, 0, time.UTC).Format(time.RFC3339), i)
	}
	b.WriteString(strings.Join(args[2:], ""))
	write(ts, args[1], b.Bytes())
}

// website serves the script's folder on loopback, at $WEBSITE.
func websiteCommand(ts *testscript.TestScript, _ bool, _ []string) {
	server := httptest.NewServer(http.FileServer(http.Dir(ts.Getenv("WORK"))))
	ts.Defer(server.Close)
	ts.Setenv("WEBSITE", server.URL)
}
