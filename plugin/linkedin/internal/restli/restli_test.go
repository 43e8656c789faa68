package restli

import (
	"flag"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

func TestEncodeJSON(t *testing.T) {
	for in, want := range map[string]string{
		`"urn:li:comment:(urn:li:activity:1,2)"`:   `urn%3Ali%3Acomment%3A%28urn%3Ali%3Aactivity%3A1%2C2%29`,
		`["", "it's", "a b+c&d=é", []]`:            `List('',it%27s,a%20b%2Bc%26d%3D%C3%A9,List())`,
		`9223372036854775807`:                      `9223372036854775807`,
		`{"z": [1, true], "$params": {"a": -1.5}}`: `(z:List(1,true),$params:(a:-1.5))`,
		`{}`: `()`,
	} {
		v, err := FromJSON([]byte(in))
		if err != nil {
			t.Fatalf("%s: %v", in, err)
		}
		if got := Encode(v); got != want {
			t.Errorf("%s\n got %s\nwant %s", in, got, want)
		}
	}
}

func TestMalformedValuesAreRefused(t *testing.T) {
	for _, in := range []string{`{"a": null}`, `[1`, `1 2`, strings.Repeat("[", 40) + strings.Repeat("]", 40)} {
		if v, err := FromJSON([]byte(in)); err == nil {
			t.Errorf("FromJSON(%s) = %v", in, v)
		}
	}
	for _, in := range []string{"List(a", "(a)", "(a:b))", "a:b", "%zz", strings.Repeat("List(", 40) + strings.Repeat(")", 40)} {
		if v, err := Decode(in); err == nil {
			t.Errorf("Decode(%s) = %v", in, v)
		}
	}
}

func drawValue(t *rapid.T, depth int) Value {
	text := rapid.OneOf(rapid.String(), rapid.SampledFrom([]string{"", "''", "List(", "List", "(a:b)", "%41", "$", "+", "/?#&="}))
	shape := rapid.IntRange(0, min(depth, 2)).Draw(t, "shape")
	if shape == 0 {
		return String(text.Draw(t, "string"))
	}
	list, record := List{}, Record{}
	for range rapid.IntRange(0, 3).Draw(t, "size") {
		v := drawValue(t, depth-1)
		list, record = append(list, v), append(record, Field{Name: text.Draw(t, "name"), Value: v})
	}
	if shape == 1 {
		return list
	}
	return record
}

func TestValuesSurviveAURL(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		want := drawValue(rt, 4)
		key := Record{{Name: "k", Value: want}}
		if len(Encode(key)) > maxQuery/2 {
			rt.Skip("it would be tunnelled")
		}
		req, err := Request{Method: Get, Path: []Value{key}, Query: []Field{{Name: "p", Value: want}}}.HTTP(t.Context(), "https://example.com")
		if err != nil {
			rt.Fatal(err)
		}
		path, query, _ := strings.Cut(req.URL.RequestURI(), "?p=")
		if got, err := Decode(path[1:]); err != nil || !reflect.DeepEqual(got, key) {
			rt.Fatalf("path %s gave %#v, %v", path, got, err)
		}
		if got, err := Decode(query); err != nil || !reflect.DeepEqual(got, want) {
			rt.Fatalf("query %s gave %#v, %v", query, got, err)
		}
	})
}

func tunnel(t *testing.T, r Request, override string) *http.Request {
	t.Helper()
	req, err := r.HTTP(t.Context(), "https://example.com/v2")
	if err != nil {
		t.Fatal(err)
	}
	if req.Method != http.MethodPost || req.URL.RequestURI() != "/v2/things" || req.Header.Get("X-HTTP-Method-Override") != override {
		t.Fatalf("not tunnelled: %s %.80s %v", req.Method, req.URL, req.Header)
	}
	return req
}

func TestLongQueryTravelsAsAForm(t *testing.T) {
	long := strings.Repeat("x", maxQuery)
	req := tunnel(t, Request{Method: Finder, Path: Path("things"), Name: "search", Query: []Field{Pair("text", long)}}, http.MethodGet)
	body, _ := io.ReadAll(req.Body)
	if string(body) != "q=search&text="+long || req.Header.Get("Content-Type") != formType {
		t.Errorf("sent %.40s as %s", body, req.Header.Get("Content-Type"))
	}
}

func TestLongQueryWithABodyTravelsAsMultipart(t *testing.T) {
	long := strings.Repeat("x", maxQuery)
	req := tunnel(t, Request{Method: BatchUpdate, Path: Path("things"), Query: []Field{Pair("ids", long)}, Body: []byte(`{"a":1}`)}, http.MethodPut)
	kind, params, err := mime.ParseMediaType(req.Header.Get("Content-Type"))
	if err != nil || kind != "multipart/mixed" {
		t.Fatalf("sent as %s: %v", kind, err)
	}
	var got []string
	parts := multipart.NewReader(req.Body, params["boundary"])
	for part, err := parts.NextPart(); err == nil; part, err = parts.NextPart() {
		body, _ := io.ReadAll(part)
		got = append(got, part.Header.Get("Content-Type"), string(body))
	}
	if want := []string{formType, "ids=" + long, jsonType, `{"a":1}`}; !slices.Equal(got, want) {
		t.Errorf("parts are %.40q", got)
	}
}

func TestImpossiblePathsAreRefused(t *testing.T) {
	long := strings.Repeat("x", maxSegment)
	for _, path := range [][]Value{Path("things", ".."), Path("things", long+"x"), Path("things", long, long)} {
		if _, err := (Request{Method: Get, Path: path}).HTTP(t.Context(), "https://example.com"); err == nil {
			t.Errorf("accepted %.20q", path)
		}
	}
}
