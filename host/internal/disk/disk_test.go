package disk_test

import (
	"errors"
	"io/fs"
	"math"
	"net/http"
	"path/filepath"
	"testing"

	"github.com/postern/postern/host/internal/disk"
	"github.com/postern/postern/host/internal/problem"
)

func TestTheFloorCountsWhatIsAboutToBeWritten(t *testing.T) {
	floor := &disk.Floor{Dir: t.TempDir(), Bytes: 1}
	if err := floor.Check(0); err != nil {
		t.Fatal(err)
	}
	if err := floor.Check(math.MaxInt64); problem.Status(err) != http.StatusServiceUnavailable {
		t.Errorf("more than the disk holds gave %v", err)
	}
	if err := (*disk.Floor)(nil).Check(math.MaxInt64); err != nil {
		t.Errorf("no floor gave %v", err)
	}
}

func TestADiskThatCannotBeMeasuredIsNotTrusted(t *testing.T) {
	floor := &disk.Floor{Dir: filepath.Join(t.TempDir(), "gone")}
	if err := floor.Check(0); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing directory gave %v", err)
	}
}
