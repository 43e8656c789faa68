package wire

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/postern/postern/connector"
)

// text is media content.
type text string

func (c text) Open(_ context.Context, offset, length int64) (io.ReadCloser, error) {
	return io.NopCloser(io.NewSectionReader(strings.NewReader(string(c)), offset, length)), nil
}

func readRange(ctx context.Context, c connector.Content, offset, length int64) (string, error) {
	r, err := c.Open(ctx, offset, length)
	if err != nil {
		return "", err
	}
	defer r.Close()
	data, err := io.ReadAll(r)
	return string(data), err
}

// filler makes values by reflection, so that a field that is added to the
// contract is tested without anyone remembering to.
type filler struct {
	*rand.Rand
	zeros float64 // the share of values left zero
}

func (f filler) make(t reflect.Type) reflect.Value {
	v := reflect.New(t).Elem()
	if f.Float64() < f.zeros {
		return v
	}
	switch {
	case t == reflect.TypeFor[time.Time]():
		v.Set(reflect.ValueOf(time.Unix(f.Int64N(1<<34)-1<<30, f.Int64N(1e9))))
	case t == reflect.TypeFor[connector.Content]():
		v.Set(f.make(reflect.TypeFor[text]()))
	case t.Kind() == reflect.String:
		v.SetString(fmt.Sprintf("%x é\x00\xff", f.Uint64()))
	case t.Kind() == reflect.Bool:
		v.SetBool(true)
	case v.CanInt():
		v.SetInt(int64(f.Uint64()))
	case v.CanUint():
		v.SetUint(f.Uint64())
	case t.Kind() == reflect.Pointer:
		v.Set(f.make(t.Elem()).Addr())
	case t.Kind() == reflect.Slice:
		v.Set(reflect.Append(v, f.make(t.Elem()), f.make(t.Elem())))
	case t.Kind() == reflect.Map:
		v.Set(reflect.MakeMap(t))
		for range 2 {
			v.SetMapIndex(f.make(t.Key()), f.make(t.Elem()))
		}
	case t.Kind() == reflect.Struct:
		for i := range t.NumField() {
			v.Field(i).Set(f.make(t.Field(i).Type))
		}
	default:
		panic(fmt.Sprintf("teach filler to make a %v", t))
	}
	return v
}

// invoke calls a method of c by name.
func invoke(ctx context.Context, c Connector, method string, req reflect.Value) (any, error) {
	out := reflect.ValueOf(c).MethodByName(method).Call([]reflect.Value{reflect.ValueOf(ctx), req})
	err, _ := out[1].Interface().(error)
	return out[0].Interface(), err
}

func TestEveryFieldCrosses(t *testing.T) {
	same := cmp.Options{cmpopts.EquateEmpty(), cmp.Transformer("read", func(c connector.Content) string {
		if c == nil {
			return "no content"
		}
		data, err := readRange(t.Context(), c, 0, 1<<20)
		return fmt.Sprint(data, err)
	})}
	for method := range reflect.TypeFor[Connector]().Methods() {
		t.Run(method.Name, func(t *testing.T) {
			for seed := range uint64(10) {
				f := filler{Rand: rand.New(rand.NewPCG(seed, 0)), zeros: min(float64(seed), 1) / 5}
				req, want := f.make(method.Type.In(1)), f.make(method.Type.Out(0)).Interface()
				if m, ok := want.(connector.Manifest); ok && m.Capabilities == nil {
					m.Capabilities = []connector.Capability{} // nil would be filled in
					want = m
				}
				remote, stop := serveStub(t, stub(func(_ context.Context, name string, got any) (any, error) {
					if diff := cmp.Diff(req.Interface(), got, same); diff != "" || name != method.Name {
						t.Errorf("seed %d: the request came to %s (-sent +got):\n%s", seed, name, diff)
					}
					return want, nil
				}))
				got, err := invoke(t.Context(), remote, method.Name, req)
				if diff := cmp.Diff(want, got, same); diff != "" || err != nil {
					t.Errorf("seed %d: error %v, result (-sent +got):\n%s", seed, err, diff)
				}
				stop()
			}
		})
	}
}

func TestErrorCrossesWhole(t *testing.T) {
	f := filler{Rand: rand.New(rand.NewPCG(1, 0))}
	want := f.make(reflect.TypeFor[*connector.Error]()).Interface().(*connector.Error)
	want.Message += strings.Repeat("long ", 300)
	remote, _ := serveStub(t, stub(func(context.Context, string, any) (any, error) {
		return nil, fmt.Errorf("wrapped: %w", want)
	}))
	for method := range reflect.TypeFor[Connector]().Methods() {
		_, err := invoke(t.Context(), remote, method.Name, f.make(method.Type.In(1)))
		if diff := cmp.Diff(want, connector.Classify(err)); diff != "" {
			t.Errorf("%s (-sent +got):\n%s", method.Name, diff)
		}
	}
}

func TestLargeMessageCrosses(t *testing.T) {
	remote, _ := serveStub(t, stub(func(_ context.Context, _ string, req any) (any, error) {
		return connector.ReceiveResult{Body: req.(connector.ReceiveRequest).Body}, nil
	}))
	const size = 5 << 20 // past gRPC's default limit
	res, err := remote.Receive(t.Context(), connector.ReceiveRequest{Body: make([]byte, size)})
	if err != nil || len(res.Body) != size {
		t.Fatalf("got %d bytes, error %v", len(res.Body), err)
	}
}
