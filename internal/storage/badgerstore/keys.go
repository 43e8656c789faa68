package badgerstore

import (
	"strings"

	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/internal/lanes"
)

// The first byte of a key says what it holds.
const (
	stemTag   = 'b'
	formatTag = 'f'
	indexTag  = 'i'
	recordTag = 'r'
	wakeTag   = 'w'
	fillerTag = 'x'
)

type recordName struct{ collection, id string }

func (n recordName) key() []byte {
	return []byte(string(recordTag) + n.collection + "\x00" + n.id)
}

func (n recordName) stemKey() []byte {
	return []byte(string(stemTag) + n.collection + "\x00" + n.id)
}

func parseRecordKey(key []byte) recordName {
	collection, id, _ := strings.Cut(string(key[1:]), "\x00")
	return recordName{collection, id}
}

// indexPrefix is what precedes the positions of an index. In the unnamed index,
// the records' own keys serve.
func indexPrefix(collection, index string) string {
	if index == "" {
		return string(recordTag) + collection + "\x00"
	}
	return string(indexTag) + collection + "\x00" + index + "\x00"
}

func (n recordName) entryKey(e storage.Entry) []byte {
	return []byte(string(indexTag) + n.collection + "\x00" + e.Index + "\x00" + string(e.Key) + n.id)
}

func lanePrefix(lane lanes.Name) string {
	return string(wakeTag) + lane.Queue + "\x00" + lane.Lane + "\x00"
}

func wakeKey(w lanes.Wake) []byte { return []byte(lanePrefix(w.Name) + string(w.Position)) }

func parseWakeKey(key []byte) lanes.Wake {
	queue, rest, _ := strings.Cut(string(key[1:]), "\x00")
	lane, position, _ := strings.Cut(rest, "\x00")
	return lanes.Wake{Name: lanes.Name{Queue: queue, Lane: lane}, Position: lanes.Position(position)}
}
