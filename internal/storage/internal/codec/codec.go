// Package codec writes the parts of a record as bytes, for backends to store.
// What it writes is on users' disks, so it must not change within one format.
package codec

import (
	"encoding/binary"

	"github.com/postern/postern/internal/storage"
)

// AppendText appends text after its length.
func AppendText(b []byte, text string) []byte {
	return append(binary.AppendUvarint(b, uint64(len(text))), text...)
}

// AppendEntries appends index entries after their count.
func AppendEntries(b []byte, entries []storage.Entry) []byte {
	b = binary.AppendUvarint(b, uint64(len(entries)))
	for _, e := range entries {
		b = AppendText(AppendText(b, e.Index), string(e.Key))
	}
	return b
}

// Reader takes values off the front of Rest. If one is cut short, it sets
// Failed and returns a zero value.
type Reader struct {
	Rest   []byte
	Failed bool
}

// Bytes reads n bytes.
func (r *Reader) Bytes(n uint64) (b []byte) {
	if n > uint64(len(r.Rest)) {
		r.Failed = true
		return nil
	}
	b, r.Rest = r.Rest[:n], r.Rest[n:]
	return b
}

// Number reads what [binary.AppendUvarint] wrote.
func (r *Reader) Number() uint64 {
	n, size := binary.Uvarint(r.Rest)
	if size <= 0 {
		r.Failed = true
		return 0
	}
	r.Rest = r.Rest[size:]
	return n
}

// Text reads what [AppendText] wrote.
func (r *Reader) Text() string { return string(r.Bytes(r.Number())) }

// Entries reads what [AppendEntries] wrote.
func (r *Reader) Entries() (entries []storage.Entry) {
	for n := r.Number(); n > 0 && !r.Failed; n-- {
		entries = append(entries, storage.Entry{Index: r.Text(), Key: storage.Key(r.Text())})
	}
	return entries
}
