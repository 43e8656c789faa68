// Package scaffold writes a new connector that builds and passes its tests as
// it stands. It must never use the network or overwrite a file.
package scaffold

import (
	"bytes"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"text/template"
)

// ErrRefused is wrapped by the errors for a bad name and an occupied directory.
var ErrRefused = errors.New("cannot make the plugin")

//go:embed template
var templates embed.FS

// A name becomes part of a file name, a module path, a TOML key and a URN.
var validName = regexp.MustCompile(`^[a-z][a-z0-9]*(-[a-z0-9]+)*$`)

const maxName = 32

// tree is the content of files, by their paths with forward slashes.
type tree map[string][]byte

// Write makes a Go module for the connector called name in dir, which must be
// empty or absent. It returns the paths that it wrote, relative to dir, with
// the copy of the SDK as the one entry "sdk/".
func Write(dir, name string) (files []string, err error) {
	if len(name) > maxName || !validName.MatchString(name) {
		return nil, fmt.Errorf("%w: the name %.40q must start with a letter, and have at most %d lower-case letters, digits and inner hyphens", ErrRefused, name, maxName)
	}
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%w: %w", ErrRefused, err)
	}
	if len(entries) > 0 {
		return nil, fmt.Errorf("%w: %s is not empty; choose another directory", ErrRefused, dir)
	}

	sdk, err := readSDK()
	if err != nil {
		return nil, fmt.Errorf("read the SDK: %w", err)
	}
	project, err := render(name, sdk)
	if err != nil {
		return nil, fmt.Errorf("fill in the templates: %w", err)
	}
	if err := errors.Join(project.write(dir), sdk.write(filepath.Join(dir, sdkDir))); err != nil {
		return nil, fmt.Errorf("%w; empty %s before trying again", err, dir)
	}
	return append(slices.Sorted(maps.Keys(project)), sdkDir+"/"), nil
}

func render(name string, sdk tree) (tree, error) {
	data := struct {
		Name, Title, Variable string
		SDK                   module
	}{
		Name:     name,
		Title:    strings.ToUpper(name[:1]) + name[1:],
		Variable: strings.ToUpper(strings.ReplaceAll(name, "-", "_")),
		SDK:      parseModule(sdk["go.mod"]),
	}

	project := tree{"go.sum": sdk["go.sum"]}
	err := fs.WalkDir(templates, "template", func(file string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		t, err := template.ParseFS(templates, file)
		if err != nil {
			return err
		}
		var content bytes.Buffer
		err = t.Execute(&content, data)
		project[strings.TrimSuffix(strings.TrimPrefix(file, "template/"), ".tmpl")] = content.Bytes()
		return err
	})
	return project, err
}

func (t tree) write(dir string) error {
	for name, content := range t {
		if err := os.MkdirAll(filepath.Join(dir, path.Dir(name)), 0o777); err != nil {
			return err
		}
		f, err := os.OpenFile(filepath.Join(dir, name), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
		if err != nil {
			return err
		}
		_, err = f.Write(content)
		if err := errors.Join(err, f.Close()); err != nil {
			return err
		}
	}
	return nil
}
