package main

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"strings"
	"testing"
)

func TestTheCapabilitiesPageNamesTestsThatExist(t *testing.T) {
	project := os.DirFS("../../..")
	declaration := regexp.MustCompile(`(?m)^func (Test\w+)\(`)
	exists := map[string]bool{}
	for _, root := range []string{"host", "internal", "plugin"} {
		err := fs.WalkDir(project, root, func(name string, _ fs.DirEntry, err error) error {
			if exists[path.Base(name)] = true; err != nil || !strings.HasSuffix(name, "_test.go") {
				return err
			}
			source, err := fs.ReadFile(project, name)
			for _, match := range declaration.FindAllSubmatch(source, -1) {
				exists[string(match[1])] = true
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	page, err := fs.ReadFile(project, "docs/capabilities.md")
	if err != nil {
		t.Fatal(err)
	}
	names := regexp.MustCompile(`\bTest[A-Z]\w*|\w+\.txtar`).FindAllString(string(page), -1)
	if len(names) == 0 {
		t.Fatal("the page names no test")
	}
	for _, name := range names {
		if !exists[name] {
			t.Errorf("there is no %s", name)
		}
	}
}
