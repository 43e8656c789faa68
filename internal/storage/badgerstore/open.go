package badgerstore

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/options"
	"github.com/hashicorp/go-hclog"

	"github.com/postern/postern/internal/storage"
)

// A transaction may fill 15% of a memtable, and must hold the largest batch
// together with its index keys. It is no larger because Badger keeps eight
// buffers for building tables, each of which must hold a memtable.
const memTableBytes = 8 << 20

// A merge can have two dozen tables under way, each in a buffer of twice this size.
const tableBytes = 2 << 20

// Values this large go to Badger's value log. Ordinary records stay below, so
// that a commit dirties one file.
const valueLogThreshold = 64 << 10

func badgerOptions(dir string, log hclog.Logger) badger.Options {
	opts := badger.DefaultOptions(dir).
		WithSyncWrites(true).
		WithDetectConflicts(false).
		WithMetricsEnabled(false).
		WithLogger(badgerLog{log}).
		WithMemTableSize(memTableBytes).
		WithNumMemtables(2).
		WithNumCompactors(2).
		WithBaseLevelSize(64 << 20).
		WithBaseTableSize(tableBytes).
		WithValueThreshold(valueLogThreshold).
		WithValueLogFileSize(4 << 20).
		// Uncompressed tables are read where they are mapped, with no cache.
		WithCompression(options.None).
		WithBlockCacheSize(0)
	opts.TableSizeMultiplier = 1
	return opts
}

func openRecords(dir string, log hclog.Logger) (*badger.DB, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	opts := badgerOptions(dir, log)
	db, err := openBadger(opts)
	if err != nil {
		return nil, err
	}
	switch err := checkFormat(db); {
	case errors.Is(err, badger.ErrKeyNotFound):
		if err = errors.Join(db.Close(), create(opts)); err != nil {
			return nil, err
		}
		return openRecords(dir, log)
	case err != nil:
		return nil, errors.Join(err, db.Close())
	}
	if err := makePrivate(dir); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return db, nil
}

// create records the format, and pushes it to the bottom level: Badger declines
// to flatten a tree that has only one level, however much of it is dead.
func create(opts badger.Options) error {
	db, err := openBadger(opts.WithCompactL0OnClose(true))
	if err != nil {
		return err
	}
	txn := db.NewTransactionAt(math.MaxUint64, true)
	defer txn.Discard()
	if err = txn.Set([]byte{formatTag}, []byte(strconv.Itoa(storage.FormatVersion))); err == nil {
		err = txn.CommitAt(db.MaxVersion()+1, nil)
	}
	parent := filepath.Dir(opts.Dir)
	return errors.Join(err, db.Close(), syncDir(parent))
}

// openBadger goes by the text of Badger's errors, which wrap no cause.
func openBadger(opts badger.Options) (*badger.DB, error) {
	for try := 1; ; try++ {
		db, err := badger.OpenManaged(opts)
		switch {
		case err == nil:
			return db, nil
		case strings.Contains(err.Error(), "Another process is using"):
			return nil, errors.New("another process is using it; stop that process, or choose another directory")
		case strings.Contains(err.Error(), "Create a new file") && try < 8:
			// A kill can leave an empty log file. Badger repairs one such file
			// at each attempt, and then fails.
		default:
			return nil, err
		}
	}
}

func checkFormat(db *badger.DB) error {
	txn := db.NewTransactionAt(math.MaxUint64, false)
	defer txn.Discard()
	item, err := txn.Get([]byte{formatTag})
	if err != nil {
		return err
	}
	return item.Value(func(value []byte) error {
		format, err := strconv.Atoi(string(value))
		if err != nil {
			return fmt.Errorf("reading its format: %w", err)
		}
		return storage.CheckFormat(format)
	})
}

// makePrivate narrows the modes that Badger leaves to the umask. Files that it
// creates later are out of others' reach through the directory's own mode.
func makePrivate(dir string) error {
	files, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	for _, f := range files {
		if err := os.Chmod(filepath.Join(dir, f.Name()), 0o600); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return os.Chmod(dir, 0o700)
}

// badgerLog moves Badger's routine chatter down to the trace level.
type badgerLog struct{ log hclog.Logger }

func (l badgerLog) Errorf(format string, args ...any)   { l.write(hclog.Error, format, args) }
func (l badgerLog) Warningf(format string, args ...any) { l.write(hclog.Warn, format, args) }
func (l badgerLog) Infof(format string, args ...any)    { l.write(hclog.Trace, format, args) }
func (l badgerLog) Debugf(string, ...any)               {}

func (l badgerLog) write(level hclog.Level, format string, args []any) {
	l.log.Log(level, strings.TrimSpace(fmt.Sprintf(format, args...)))
}
