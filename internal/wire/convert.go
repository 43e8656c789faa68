package wire

import (
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/postern/postern/internal/wire/pb"
)

// each converts the elements of a slice.
func each[A, B any](in []A, convert func(A) B) []B {
	if len(in) == 0 {
		return nil
	}
	out := make([]B, len(in))
	for i, v := range in {
		out[i] = convert(v)
	}
	return out
}

// eachValue converts the values of a map.
func eachValue[A, B any](in map[string]A, convert func(A) B) map[string]B {
	if len(in) == 0 {
		return nil
	}
	out := make(map[string]B, len(in))
	for k, v := range in {
		out[k] = convert(v)
	}
	return out
}

// optional encodes a value that may be absent.
func optional[V, M any](v *V, encode func(V) *M) *M {
	if v == nil {
		return nil
	}
	return encode(*v)
}

// present decodes a message that may be absent.
func present[M, V any](m *M, decode func(*M) V) *V {
	if m == nil {
		return nil
	}
	return new(decode(m))
}

func encodeTime(t time.Time) *timestamppb.Timestamp {
	if t.IsZero() {
		return nil
	}
	return timestamppb.New(t)
}

func decodeTime(t *timestamppb.Timestamp) time.Time {
	if t == nil {
		return time.Time{}
	}
	return t.AsTime()
}

func encodeValues(m map[string][]string) map[string]*pb.Values {
	return eachValue(m, func(v []string) *pb.Values { return &pb.Values{Values: v} })
}

func decodeValues(m map[string]*pb.Values) map[string][]string {
	return eachValue(m, (*pb.Values).GetValues)
}
