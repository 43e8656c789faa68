// Package local is how a command line on the host's machine finds the host: by
// two files in the data directory that only their owner can read.
package local

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

const (
	addressFile = "address"
	keyFile     = "admin.key"
)

// ErrNotRunning means that no host has announced itself in the data directory.
var ErrNotRunning = errors.New("no host is running")

// Find returns the running host's URL, and the admin key if the host made one.
func Find(dataDir string) (url, adminKey string, err error) {
	if url, err = read(dataDir, addressFile); err != nil {
		return "", "", err
	}
	if url == "" {
		return "", "", fmt.Errorf("%w with data_dir %s; start one with `postern serve`", ErrNotRunning, dataDir)
	}
	adminKey, err = read(dataDir, keyFile)
	return url, adminKey, err
}

// Announce publishes the host's URL until withdraw is called.
func Announce(dataDir, url string) (withdraw func(), err error) {
	if err := write(dataDir, addressFile, url); err != nil {
		return nil, err
	}
	return func() {
		// Another host that shares the directory may have announced since.
		if current, _ := read(dataDir, addressFile); current == url {
			_ = os.Remove(filepath.Join(dataDir, addressFile))
		}
	}, nil
}

// AdminKey reads the admin key, and makes it if there is none.
func AdminKey(dataDir string) (string, error) {
	key, err := read(dataDir, keyFile)
	if err != nil || key != "" {
		return key, err
	}
	key = "pst_" + strings.ToLower(rand.Text()+rand.Text())
	return key, write(dataDir, keyFile, key)
}

func read(dir, name string) (string, error) {
	content, err := os.ReadFile(filepath.Join(dir, name))
	if errors.Is(err, fs.ErrNotExist) {
		return "", nil
	}
	return strings.TrimSpace(string(content)), err
}

// write replaces a file in one step, so that a reader never sees half of it.
func write(dir, name, line string) error {
	f, err := os.CreateTemp(dir, name+".*")
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	_, err = f.WriteString(line + "\n")
	if err := errors.Join(err, f.Sync(), f.Close()); err != nil {
		return err
	}
	return os.Rename(f.Name(), filepath.Join(dir, name))
}
