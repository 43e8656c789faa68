package engagement

import (
	"testing"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/internal/storage"
)

func TestARealZeroIsASnapshotAndAnEmptyRowIsNot(t *testing.T) {
	s, now := &Service{Every: time.Hour}, time.Now()
	zero, empty := &Track{RemoteID: "zero", PublishedAt: now}, &Track{RemoteID: "empty", PublishedAt: now}
	figures := []connector.Engagement{{RemoteID: "empty"}, {RemoteID: "zero", Clicks: new(int64(0))}}
	s.record(storage.DB{}.Begin(), []*Track{zero, empty}, figures, now)
	if len(zero.Snapshots) != 1 || len(empty.Snapshots) != 0 || empty.Reason == "" || !empty.Due.After(now) {
		t.Errorf("the tracks are %+v and %+v", zero, empty)
	}
}
