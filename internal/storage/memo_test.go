package storage_test

import (
	"testing"

	"github.com/postern/postern/internal/storage"
)

func TestAMemoGivesEachReaderItsOwnCurrentValue(t *testing.T) {
	type note struct {
		storage.Meta
		Text string
	}
	notes := storage.Collection[note, *note]{Memo: new(storage.Memo[note])}
	// The last two versions share a slot.
	for _, step := range []struct {
		version storage.Version
		text    string
	}{{1, "first"}, {1, "first"}, {2, "second"}, {2 + 4096, "third"}, {2, "second"}} {
		got, err := notes.Decode(storage.Record{Version: step.version, Value: []byte(`{"Text": "` + step.text + `"}`)})
		if err != nil || got.Text != step.text || got.Version() != step.version {
			t.Fatalf("at version %d: %+v, %v", step.version, got, err)
		}
		got.Text = "changed by a reader"
	}
}
