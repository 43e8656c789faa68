package main

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

func TestDemoPublishesAndLeavesNothingBehind(t *testing.T) {
	// t.TempDir's long name would leave no room for the path of a plugin's socket.
	tmp, err := os.MkdirTemp("", "")
	if err != nil {
		t.Fatal(err)
	}
	defer os.RemoveAll(tmp)
	t.Setenv("TMPDIR", tmp)

	var out strings.Builder
	if err := run(t.Context(), &out); err != nil {
		t.Fatalf("%v\n%s", err, &out)
	}
	want := regexp.MustCompile(`Published: +urn:li:share:\d+\nReaders see: +Q3 \(est\.\) up ~4% #results\nPicture: +"Sales by month"`)
	if !want.MatchString(out.String()) {
		t.Errorf("the output does not match %s:\n%s", want, &out)
	}
	if left, err := os.ReadDir(tmp); err != nil || len(left) > 0 {
		t.Errorf("left behind: %v (error %v)", left, err)
	}
}
