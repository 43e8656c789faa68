package wire

import (
	"context"
	"fmt"
	"io"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/internal/wire/pb"
)

// maxChunk is the longest range that a plugin may ask for at once.
const maxChunk = 512 << 10

// lender is the host's side of a loan: the files of one call.
type lender struct {
	contents []connector.Content
}

// add returns the number under which the plugin can read c.
func (l *lender) add(c connector.Content) uint32 {
	if c == nil {
		return 0
	}
	l.contents = append(l.contents, c)
	return uint32(len(l.contents))
}

// lend answers the plugin's reads until end is called. Once end has returned,
// no file is open, and none is opened again.
func (l *lender) lend(ctx context.Context, rpc pb.ConnectorServiceClient) (loan uint64, end func(), err error) {
	ctx, cancel := context.WithCancel(ctx)
	stream, err := rpc.Lend(ctx)
	if err != nil {
		cancel()
		return 0, nil, err
	}
	first, err := stream.Recv()
	if err != nil {
		cancel()
		return 0, nil, err
	}
	done := make(chan struct{})
	go func() {
		defer close(done)
		// A broken stream needs no report here: it fails the plugin's read.
		for {
			want, err := stream.Recv()
			if err != nil {
				return
			}
			var answer pb.LendRequest
			if answer.Data, err = l.read(ctx, want); err != nil {
				answer = pb.LendRequest{Error: err.Error()}
			}
			if stream.Send(&answer) != nil {
				return
			}
		}
	}()
	return first.GetLoan(), func() {
		cancel()
		<-done
	}, nil
}

func (l *lender) read(ctx context.Context, want *pb.LendResponse) ([]byte, error) {
	file, offset, length := int(want.GetFile()), want.GetOffset(), want.GetLength()
	if file < 1 || file > len(l.contents) || offset < 0 || length < 0 || length > maxChunk {
		return nil, fmt.Errorf("cannot lend %d bytes from offset %d of file %d", length, offset, file)
	}
	r, err := l.contents[file-1].Open(ctx, offset, length)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	// Not io.ReadFull, which reports the end of a file with the same error as
	// a reader that was cut short.
	data := make([]byte, length)
	n := 0
	for n < len(data) {
		more, err := r.Read(data[n:])
		n += more
		if err == io.EOF {
			break
		}
		if err != nil {
			return nil, err
		}
	}
	return data[:n], nil
}
