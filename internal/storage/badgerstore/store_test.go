package badgerstore

import (
	"errors"
	"math"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/hashicorp/go-hclog"

	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/storetest"
)

func TestSuite(t *testing.T) {
	storetest.Run(t, func(t *testing.T) storetest.Site {
		dir := t.TempDir()
		return storetest.Site{
			Open:      func() (storage.Backend, error) { return Open(dir, nil) },
			SetFormat: func(format int) error { return setFormat(dir, format) },
		}
	})
}

func setFormat(dir string, format int) error {
	db, err := openBadger(badgerOptions(filepath.Join(dir, "records"), hclog.NewNullLogger()))
	if err != nil {
		return err
	}
	txn := db.NewTransactionAt(math.MaxUint64, true)
	return errors.Join(txn.Set([]byte{formatTag}, []byte(strconv.Itoa(format))), txn.CommitAt(db.MaxVersion()+1, nil), db.Close())
}
