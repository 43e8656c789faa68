package wire

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"sync"
	"sync/atomic"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/internal/wire/pb"
)

// firstChunk is small because many reads want only a file's header. Each
// further chunk is twice the last, up to maxChunk.
const firstChunk = 32 << 10

var errLoanEnded = errors.New("media can be read only until the call that brought it returns")

// loans are the open Lend streams of a plugin.
type loans struct {
	last atomic.Uint64
	open sync.Map // from id to *loan
}

// find returns nil for a loan that has ended, or for none.
func (ls *loans) find(id uint64) *loan {
	l, _ := ls.open.Load(id)
	found, _ := l.(*loan)
	return found
}

// loan is the plugin's side of a Lend stream. Its readers take turns.
type loan struct {
	asks  chan ask
	ended chan struct{}
}

type ask struct {
	want   *pb.LendResponse
	answer chan *pb.LendRequest // buffered, since the reader may have given up
}

func (s *server) Lend(stream pb.ConnectorService_LendServer) error {
	l := &loan{asks: make(chan ask), ended: make(chan struct{})}
	defer close(l.ended)
	id := s.loans.last.Add(1)
	s.loans.open.Store(id, l)
	defer s.loans.open.Delete(id)

	if err := stream.Send(&pb.LendResponse{Loan: id}); err != nil {
		return err
	}
	for {
		select {
		case <-stream.Context().Done():
			return nil
		case a := <-l.asks:
			if err := stream.Send(a.want); err != nil {
				return err
			}
			answer, err := stream.Recv()
			if err != nil {
				return err
			}
			a.answer <- answer
		}
	}
}

func (l *loan) fetch(ctx context.Context, want *pb.LendResponse) ([]byte, error) {
	if l == nil {
		return nil, errLoanEnded
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	a := ask{want: want, answer: make(chan *pb.LendRequest, 1)}
	for asks := l.asks; ; {
		select {
		case asks <- a:
			asks = nil
		case answer := <-a.answer:
			if answer.GetError() != "" {
				return nil, fmt.Errorf("the host could not read the media: %s", answer.GetError())
			}
			return answer.GetData(), nil
		case <-l.ended:
			return nil, errLoanEnded
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

func (l *loan) content(file uint32) connector.Content {
	if file == 0 {
		return nil
	}
	return borrowed{loan: l, file: file}
}

// borrowed is a file that stays with the host.
type borrowed struct {
	loan *loan
	file uint32
}

func (b borrowed) Open(ctx context.Context, offset, length int64) (io.ReadCloser, error) {
	if offset < 0 || length < 0 {
		return nil, fmt.Errorf("cannot read %d bytes of media from offset %d: neither may be negative", length, offset)
	}
	ctx, cancel := context.WithCancelCause(ctx)
	return &rangeReader{borrowed: b, ctx: ctx, cancel: cancel, offset: offset, left: length, chunk: firstChunk}, nil
}

// rangeReader holds one chunk at a time. As net/http requires of a request's
// body, Close may be called during a Read.
type rangeReader struct {
	borrowed
	ctx                 context.Context
	cancel              context.CancelCauseFunc
	offset, left, chunk int64
	unread              []byte
}

func (r *rangeReader) Read(p []byte) (int, error) {
	if err := context.Cause(r.ctx); err != nil {
		return 0, err
	}
	if len(r.unread) == 0 && r.left > 0 {
		length := min(r.chunk, r.left)
		data, err := r.loan.fetch(r.ctx, &pb.LendResponse{File: r.file, Offset: r.offset, Length: length})
		if err != nil {
			return 0, err
		}
		r.unread, r.offset, r.left = data, r.offset+length, r.left-length
		r.chunk = min(2*r.chunk, maxChunk)
		if int64(len(data)) < length {
			r.left = 0
		}
	}
	if len(r.unread) == 0 {
		return 0, io.EOF
	}
	n := copy(p, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}

func (r *rangeReader) Close() error {
	r.cancel(fs.ErrClosed)
	return nil
}
