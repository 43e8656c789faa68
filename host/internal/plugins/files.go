package plugins

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"

	"github.com/postern/postern/internal/wire"
)

var validName = regexp.MustCompile(`^[a-z0-9][a-z0-9_-]*$`)

func executableSuffix() string {
	if runtime.GOOS == "windows" {
		return ".exe"
	}
	return ""
}

// discover lists the names of the plugins in dir.
func discover(dir string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	var names []string
	for _, entry := range entries {
		if name, ok := strings.CutPrefix(entry.Name(), wire.FilePrefix); ok && !entry.IsDir() {
			names = append(names, strings.TrimSuffix(name, executableSuffix()))
		}
	}
	return names, err
}

// locate returns the path of a plugin's file. The path is absolute, so that it
// is never looked up in PATH, and no name can lead out of dir.
func locate(dir, name string) (string, error) {
	if !validName.MatchString(name) {
		return "", fmt.Errorf("%q cannot name a plugin: use lower-case letters, digits, - and _", name)
	}
	if dir == "" {
		return "", errors.New("plugin_dir is not set")
	}
	return filepath.Abs(filepath.Join(dir, wire.FilePrefix+name+executableSuffix()))
}

// verify checks that the file is there and, if pin is set, has that SHA-256.
func verify(path, pin string) error {
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("there is no file %s; install the plugin, or remove its configuration", path)
	}
	if pin == "" {
		return nil
	}
	f, err := os.Open(path)
	if err != nil {
		return fmt.Errorf("check its sha256: %w", err)
	}
	defer f.Close()
	h := sha256.New()
	if _, err := io.Copy(h, f); err != nil {
		return fmt.Errorf("check its sha256: %w", err)
	}
	if sum := hex.EncodeToString(h.Sum(nil)); !strings.EqualFold(sum, pin) {
		return fmt.Errorf("the sha256 of %s is %s, but the configuration allows only %s", path, sum, pin)
	}
	return nil
}
