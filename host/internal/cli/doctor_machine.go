package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/cli/display"
	"github.com/postern/postern/host/internal/config"
	"github.com/postern/postern/host/internal/disk"
	"github.com/postern/postern/host/internal/platforms"
	"github.com/postern/postern/host/internal/plugins"
	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/memstore"
	"github.com/postern/postern/internal/storage/pgstore"
	"github.com/postern/postern/internal/storage/vault"
)

func (e *exam) configuration(cfg config.Config) {
	e.pass("configuration", "read from "+cmp.Or(cfg.File, "the defaults")+" and the environment")
	for _, warning := range cfg.Warnings {
		e.warn("configuration", warning, "correct the variable's name, or unset it")
	}
}

func (e *exam) masterKey(ctx context.Context, cfg config.Config) {
	const check, restore = "master key", "put the key file back, or point vault.key_file at it; no other key opens the store"
	if cfg.Vault.KMSKeyID != "" {
		e.pass(check, "set to "+cfg.Vault.KMSKeyID+" in AWS KMS, which the host asks when it starts")
		return
	}
	path := cfg.Vault.KeyFile
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		if cfg.DatabaseURL != "" {
			e.warn(check, path+" is missing, and is made only if the database is new", "if other hosts use the database, copy their key file here")
		} else if entries, _ := os.ReadDir(cfg.DataDir); len(entries) > 0 {
			e.fail(check, fmt.Sprintf("%s is missing, and %s is in use", path, cfg.DataDir), restore)
		} else {
			e.pass(check, path+" will be made at the first start")
		}
		return
	}
	if err == nil {
		err = tryKey(ctx, path)
	}
	inside, _ := filepath.Rel(cfg.DataDir, path)
	switch {
	case err != nil:
		e.fail(check, err.Error(), restore)
	case runtime.GOOS != "windows" && info.Mode().Perm()&0o077 != 0:
		e.warn(check, path+" is open to other users", "chmod 600 "+path)
	case filepath.IsLocal(inside):
		e.warn(check, path+" is inside data_dir, so a copy of that folder gives the secrets away", "move it, and set vault.key_file")
	default:
		e.pass(check, path+" holds a key that only its owner can read; the host tries it on the store when it starts")
	}
}

// tryKey lets the vault judge a key file, on a store that is thrown away.
func tryKey(ctx context.Context, path string) error {
	_, err := vault.Open(ctx, storage.DB{Backend: memstore.New()}, vault.FileKey(path))
	return err
}

func (e *exam) disk(cfg config.Config) {
	const check, fix = "disk", "free some space, or move data_dir"
	dir := cfg.DataDir // Before the first start, the nearest folder that exists.
	for {
		if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) || dir == filepath.Dir(dir) {
			break
		}
		dir = filepath.Dir(dir)
	}
	if err := tryWriting(dir); err != nil {
		e.fail(check, err.Error(), "set data_dir to a folder that the host's user can write")
		return
	}
	free, err := disk.Free(dir)
	detail := fmt.Sprintf("%s free for %s; the host stops below %s", display.Bytes(free), cfg.DataDir, display.Bytes(cfg.MinFreeDisk))
	switch {
	case err != nil:
		e.fail(check, err.Error(), "check that data_dir is mounted")
	case free < cfg.MinFreeDisk:
		e.fail(check, detail, fix)
	case free/2 < cfg.MinFreeDisk:
		e.warn(check, detail, fix)
	default:
		e.pass(check, detail)
	}
}

func (e *exam) database(ctx context.Context, cfg config.Config) {
	if cfg.DatabaseURL == "" {
		return
	}
	if err := pgstore.Reach(ctx, cfg.DatabaseURL); err != nil {
		e.fail("database", err.Error(), "start PostgreSQL, or correct database_url")
	} else {
		e.pass("database", "PostgreSQL takes the connection")
	}
}

func tryWriting(dir string) error {
	f, err := os.CreateTemp(dir, ".doctor-*")
	if err != nil {
		return err
	}
	return errors.Join(f.Close(), os.Remove(f.Name()))
}

// tryPlugins starts the plugins as a host would, and ends them again.
func (e *exam) tryPlugins(ctx context.Context, cfg config.Config) {
	manager, err := plugins.Start(ctx, platforms.Plugins(cfg))
	if err != nil {
		e.fail("plugins", err.Error(), "run this again")
		return
	}
	defer manager.Close()
	var found []api.Plugin
	for _, p := range manager.List() {
		found = append(found, api.Plugin{Name: p.Name, Version: p.Version, State: string(p.State), Error: p.Error, Warnings: p.Manifest.Warnings})
	}
	e.plugins(found)
}
