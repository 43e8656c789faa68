package wire

import (
	"context"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"runtime"
	"strings"
	"sync"
	"testing"
	"testing/iotest"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/internal/wire/pb"
)

type opener func(ctx context.Context, offset, length int64) (io.ReadCloser, error)

func (o opener) Open(ctx context.Context, offset, length int64) (io.ReadCloser, error) {
	return o(ctx, offset, length)
}

// borrow runs use inside a call, on the plugin's view of c.
func borrow(t *testing.T, c connector.Content, use func(context.Context, connector.Content)) {
	t.Helper()
	remote, _ := serveStub(t, stub(func(ctx context.Context, _ string, req any) (any, error) {
		use(ctx, req.(connector.PrepareRequest).Post.Media[0].Content)
		return nil, nil
	}))
	if _, err := remote.Prepare(t.Context(), connector.PrepareRequest{Post: connector.Post{Media: []connector.Media{{Content: c}}}}); err != nil {
		t.Fatal(err)
	}
}

func TestRangesReadAtOnce(t *testing.T) {
	const size = 3*maxChunk + 17
	file := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(file)
	borrow(t, text(file), func(ctx context.Context, c connector.Content) {
		var readers sync.WaitGroup
		for _, offset := range []int64{0, 1, size - firstChunk, size, size + 5} {
			for _, length := range []int64{0, 1, firstChunk, firstChunk + 1, size, math.MaxInt64} {
				readers.Go(func() {
					want := file[min(offset, size):]
					want = want[:min(length, int64(len(want)))]
					if got, err := readRange(ctx, c, offset, length); err != nil || got != string(want) {
						t.Errorf("%d bytes from %d: got %d, want %d; error %v", length, offset, len(got), len(want), err)
					}
				})
			}
		}
		readers.Wait()
		if _, err := c.Open(ctx, -1, 1); err == nil {
			t.Error("a negative offset was accepted")
		}
	})
}

func TestContentEndsWithItsCall(t *testing.T) {
	kept := make(chan connector.Content, 1)
	borrow(t, text("file"), func(_ context.Context, c connector.Content) { kept <- c })
	if got, err := readRange(t.Context(), <-kept, 0, 4); err == nil {
		t.Errorf("read %q after the call", got)
	}
}

func TestFailedReadIsNotAShortFile(t *testing.T) {
	cut := opener(func(context.Context, int64, int64) (io.ReadCloser, error) {
		return io.NopCloser(io.MultiReader(strings.NewReader("half"), iotest.ErrReader(io.ErrUnexpectedEOF))), nil
	})
	borrow(t, cut, func(ctx context.Context, c connector.Content) {
		if _, err := readRange(ctx, c, 0, 8); err == nil || !strings.Contains(err.Error(), "unexpected EOF") {
			t.Errorf("got error %v", err)
		}
	})
}

func TestReadEndsWithItsContext(t *testing.T) {
	reading, cancel := context.WithCancel(t.Context())
	stuck := opener(func(ctx context.Context, _, _ int64) (io.ReadCloser, error) {
		cancel()
		<-ctx.Done()
		return nil, ctx.Err()
	})
	borrow(t, stuck, func(_ context.Context, c connector.Content) {
		if _, err := readRange(reading, c, 0, 8); !errors.Is(err, context.Canceled) {
			t.Errorf("got error %v", err)
		}
	})
}

func TestHostRefusesBadRanges(t *testing.T) {
	l := lender{contents: []connector.Content{text("file")}}
	for _, want := range []*pb.LendResponse{{File: 0}, {File: 2}, {File: 1, Offset: -1}, {File: 1, Length: -1}, {File: 1, Length: maxChunk + 1}} {
		if _, err := l.read(t.Context(), want); err == nil {
			t.Errorf("lent %v", want)
		}
	}
}

type endless struct{}

func (endless) Read(p []byte) (int, error) { return len(p), nil }

func liveHeap() int64 {
	var mem runtime.MemStats
	runtime.GC()
	runtime.GC() // a sync.Pool empties in two cycles
	runtime.ReadMemStats(&mem)
	return int64(mem.HeapAlloc)
}

func TestLargeFileIsNeverWholeInMemory(t *testing.T) {
	const size, steps = 200 << 20, 4
	large := opener(func(_ context.Context, offset, length int64) (io.ReadCloser, error) {
		return io.NopCloser(io.LimitReader(endless{}, min(length, size-offset))), nil
	})
	before := liveHeap()
	borrow(t, large, func(ctx context.Context, c connector.Content) {
		r, err := c.Open(ctx, 0, size)
		if err != nil {
			t.Error(err)
			return
		}
		defer r.Close()
		for range steps {
			if _, err := io.CopyN(io.Discard, r, size/steps); err != nil {
				t.Error(err)
			}
			if grown := liveHeap() - before; grown > 32<<20 {
				t.Errorf("host and plugin together hold %d MiB more", grown>>20)
			}
		}
	})
}
