package sim

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"os"
)

// blob is uploaded bytes in a temporary file.
type blob struct {
	path   string
	size   int64
	sha256 string
}

// spool writes r to a file, hashing it on the way. The lock must not be held.
func (s *Sim) spool(r io.Reader) (*blob, error) {
	f, err := s.tempFile()
	if err != nil {
		return nil, err
	}
	b, hash := &blob{path: f.Name()}, sha256.New()
	b.size, err = io.Copy(io.MultiWriter(f, hash), r)
	if err := errors.Join(err, f.Close()); err != nil {
		b.remove()
		return nil, err
	}
	b.sha256 = hex.EncodeToString(hash.Sum(nil))
	return b, nil
}

func (s *Sim) tempFile() (f *os.File, err error) {
	defer s.lock()()
	if s.closing.Err() != nil {
		return nil, errors.New("the simulator is closed")
	}
	if s.dir == "" {
		if s.dir, err = os.MkdirTemp("", "linkedin-sim-"); err != nil {
			return nil, err
		}
	}
	return os.CreateTemp(s.dir, "upload-")
}

// join spools parts into one blob.
func (s *Sim) join(parts []*blob) (*blob, error) {
	readers := make([]io.Reader, len(parts))
	for i, part := range parts {
		f, err := os.Open(part.path)
		if err != nil {
			return nil, err
		}
		defer f.Close()
		readers[i] = f
	}
	return s.spool(io.MultiReader(readers...))
}

func (b *blob) remove() {
	if b != nil {
		_ = os.Remove(b.path) // Close removes whatever is left
	}
}
