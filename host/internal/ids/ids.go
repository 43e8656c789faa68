// Package ids makes the ids of resources, and the names of their records.
package ids

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/base32"
	"encoding/binary"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/postern/postern/internal/storage"
)

// The alphabet is in ASCII order, so that ids sort as their bytes do.
var encoding = base32.NewEncoding("0123456789abcdefghjkmnpqrstvwxyz").WithPadding(base32.NoPadding)

var clock struct {
	sync.Mutex
	last int64
}

// New returns an id that sorts after those that this process made before it.
func New(prefix string) string {
	clock.Lock()
	now := time.Now().UnixMicro()
	// A clock that was set back by more than a second is believed.
	if now <= clock.last && clock.last-now < int64(time.Second/time.Microsecond) {
		now = clock.last + 1
	}
	clock.last = now
	clock.Unlock()

	var b [15]byte
	binary.BigEndian.PutUint64(b[:], uint64(now)<<8)
	rand.Read(b[7:])
	return prefix + "_" + encoding.EncodeToString(b[:])
}

// Floor sorts before every id that [New] makes at or after t.
func Floor(prefix string, t time.Time) string {
	var b [15]byte
	binary.BigEndian.PutUint64(b[:], uint64(min(max(t.UnixMicro(), 0), 1<<56-1))<<8)
	return prefix + "_" + encoding.EncodeToString(b[:])
}

// Random returns an id that says nothing about when it was made.
func Random(prefix string) string {
	var b [15]byte
	rand.Read(b[:])
	return prefix + "_" + encoding.EncodeToString(b[:])
}

// Derived returns the one id that belongs to the given parts.
func Derived(prefix string, parts ...string) string {
	sum := sha256.Sum256([]byte(storage.KeyOf(parts...)))
	return prefix + "_" + encoding.EncodeToString(sum[:15])
}

// In names a tenant's record. Since the tenant is part of the name, no id that
// a caller supplies can reach another tenant's record. The empty tenant is the
// host's own.
func In(tenant, id string) string { return tenant + "/" + Fit(id) }

// Fit returns text that the store accepts as part of a name: s itself, or its
// hash where it is too long or not printable.
func Fit(s string) string {
	if len(s) > 200 || strings.ContainsRune(s, 0) || !utf8.ValidString(s) {
		return Derived("#", s)
	}
	return s
}

// Of selects all of a tenant's records in a collection, in the order of ids.
func Of(tenant string) storage.Query { return storage.Prefix("", storage.Key(tenant+"/")) }
