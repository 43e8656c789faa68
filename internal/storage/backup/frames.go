package backup

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash"
	"io"
	"slices"
	"strconv"
	"strings"
)

const (
	frameHeadSize = 5
	bufferSize    = 64 << 10
)

type frameWriter struct {
	out *bufio.Writer
	sum hash.Hash
}

func newFrameWriter(w io.Writer) *frameWriter {
	f := &frameWriter{out: bufio.NewWriterSize(w, bufferSize), sum: sha256.New()}
	// A bufio.Writer repeats its first error, so the next write reports this one's.
	_ = f.write(fmt.Appendf(nil, "%s%d\n", magic, formatVersion))
	return f
}

func (f *frameWriter) write(p []byte) error {
	f.sum.Write(p)
	_, err := f.out.Write(p)
	return err
}

func (f *frameWriter) head(k kind, size int) error {
	return f.write(binary.BigEndian.AppendUint32([]byte{byte(k)}, uint32(size)))
}

func (f *frameWriter) frame(k kind, payload []byte) error {
	if err := f.head(k, len(payload)); err != nil {
		return err
	}
	return f.write(payload)
}

func writeJSON[T snapshotHead | recordHead](f *frameWriter, k kind, head T) error {
	payload, err := json.Marshal(head)
	if err != nil {
		return err
	}
	return f.frame(k, payload)
}

func (f *frameWriter) end() error {
	if err := f.head(kindEnd, sha256.Size); err != nil {
		return err
	}
	if err := f.write(f.sum.Sum(nil)); err != nil {
		return err
	}
	return f.out.Flush()
}

type frameReader struct {
	in      *bufio.Reader
	sum     hash.Hash
	offset  int64
	payload []byte
}

func newFrameReader(r io.Reader) (*frameReader, error) {
	f := &frameReader{in: bufio.NewReaderSize(r, bufferSize), sum: sha256.New()}
	line, err := f.in.ReadSlice('\n')
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, bufio.ErrBufferFull) {
		return nil, err
	}
	digits, marked := strings.CutPrefix(strings.TrimSuffix(string(line), "\n"), magic)
	version, _ := strconv.Atoi(digits)
	switch {
	case !marked || version < 1:
		return nil, fmt.Errorf("%w, or the file is not one: it does not begin as a Postern backup does", ErrDamaged)
	case version > formatVersion:
		return nil, fmt.Errorf("%w: its format is %d, and this version reads up to %d; upgrade Postern", ErrNewerFormat, version, formatVersion)
	}
	f.sum.Write(line)
	f.offset = int64(len(line))
	return f, nil
}

// next reads a frame, whose payload is good until the next call. It returns
// kindEnd only if the checksum is right and nothing follows.
func (f *frameReader) next() (kind, []byte, error) {
	var head [frameHeadSize]byte
	if err := f.fill(head[:]); err != nil {
		return 0, nil, err
	}
	k, size := kind(head[0]), binary.BigEndian.Uint32(head[1:])
	if size > maxFrame {
		return 0, nil, f.malformed()
	}
	var want []byte
	if k == kindEnd {
		want = f.sum.Sum(nil)
	}
	f.payload = slices.Grow(f.payload[:0], int(size))[:size]
	if err := f.fill(f.payload); err != nil {
		return 0, nil, err
	}
	if k == kindEnd {
		return k, nil, f.checkEnd(want)
	}
	return k, f.payload, nil
}

func (f *frameReader) checkEnd(sum []byte) error {
	if !bytes.Equal(f.payload, sum) {
		return fmt.Errorf("%w: its checksum does not match its content", ErrDamaged)
	}
	switch _, err := f.in.Peek(1); {
	case err == nil:
		return fmt.Errorf("%w: the file goes on past the backup's end at byte %d", ErrDamaged, f.offset)
	case errors.Is(err, io.EOF):
		return nil
	default:
		return err
	}
}

func (f *frameReader) fill(p []byte) error {
	n, err := io.ReadFull(f.in, p)
	f.sum.Write(p[:n])
	f.offset += int64(n)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("%w: it is cut short at byte %d", ErrDamaged, f.offset)
	}
	return err
}

func (f *frameReader) malformed() error {
	return fmt.Errorf("%w: it makes no sense near byte %d", ErrDamaged, f.offset)
}
