package sim

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestReadLittle(t *testing.T) {
	names := New(Options{}).nameOf
	for in, want := range map[string]reading{
		`Hours (Mon) END`:                    {text: "Hours ", cut: true},
		`Hours \(Mon\) a\\b`:                 {text: `Hours (Mon) a\b`},
		`ends \`:                             {text: "ends ", cut: true},
		`a\b`:                                {text: "a", cut: true},
		`#Größe in C\#`:                      {text: "#Größe in C#", hashtags: []string{"Größe"}},
		`C# next`:                            {text: "C", cut: true},
		`#a_b`:                               {text: "#a", hashtags: []string{"a"}, cut: true},
		`{hashtag|\#|a\_b} ＃語 ＃`:             {text: "#a_b ＃語 ＃", hashtags: []string{"a_b", "語"}},
		`hi@example.com`:                     {text: "hi", cut: true},
		`@[Example](` + PageURN + `)`:        {text: "Example"},
		`@[Example Co](` + PageURN + `)!`:    {text: "Example Co!", mentions: []Mention{{"Example Co", PageURN}}},
		`@[Example](` + MemberURN + `)`:      {text: "Example", mentions: []Mention{{"Example", MemberURN}}},
		`@[A \(B\)](urn:li:organization:77)`: {text: "A (B)", mentions: []Mention{{"A (B)", orgPrefix + "77"}}},
	} {
		got := readLittle(in, names)
		again := readLittle(got.stored, names)
		equal(t, again.text, got.text)
		got.stored = ""
		if diff := cmp.Diff(want, got, cmp.AllowUnexported(reading{})); diff != "" {
			t.Errorf("%s (-want +got)\n%s", in, diff)
		}
	}
	for _, r := range reserved {
		text := "a " + string(r) + " b"
		equal(t, readLittle(text, names).text, "a ")
		equal(t, readLittle(escapeLittle(text), names).text, text)
	}
}

func TestParseValue(t *testing.T) {
	got := must(parseValue(`(a:List(1,'',(b:urn%3Ali%3Ax%2C1)),c%28:List(),d:())`))
	want := value{record: map[string]value{
		"a":  {list: []value{{text: "1"}, {}, {record: map[string]value{"b": {text: "urn:li:x,1"}}}}},
		"c(": {list: []value{}},
		"d":  {record: map[string]value{}},
	}}
	if diff := cmp.Diff(want, got, cmp.AllowUnexported(value{})); diff != "" {
		t.Error(diff)
	}
	deep := strings.Repeat("List(", 40) + strings.Repeat(")", 40)
	for _, bad := range []string{"urn:li:share:1", "List(a", "List(a))", "(a)", "(a:b:c)", "a,b", "%zz", deep} {
		if _, err := parseValue(bad); err == nil {
			t.Errorf("%q was accepted", bad)
		}
	}
}

func TestProtocol(t *testing.T) {
	w := newWorld(t)
	urn := w.pages.post(PageURN, "Hello").id()
	path := "/rest/posts/" + enc(urn)
	equal(t, w.pages.get(path).want(200).header.Get("X-Li-Uuid"), w.Requests()[1].RequestID)
	w.pages.get("/rest/posts/"+urn).want(400, "path variables")
	w.pages.get("/rest/posts?q=author&author=" + PageURN).want(400)
	w.pages.get(path, "Authorization", "").want(401, "EMPTY_ACCESS_TOKEN")
	w.pages.get(path, "Authorization", "Bearer x").want(401, "65600")
	w.pages.get(path, "X-Restli-Method", "get").want(200)
	w.pages.get(path, "X-Restli-Method", "FINDER").want(400)
	w.pages.get("/v2/me/posts").want(404)

	w.pages.get(path, "Linkedin-Version", "").want(400, "VERSION_MISSING")
	w.pages.get(path, "Linkedin-Version", "202512").want(426, "20251201")
	w.Advance(50 * day)
	w.pages.get(path, "Linkedin-Version", "202601").want(200)
	w.Configure(func(s *Settings) { s.Sunsets, s.RetiredVersions = true, []string{"202610"} })
	w.pages.get(path, "Linkedin-Version", "202601").want(426)
	w.pages.get(path, "Linkedin-Version", "202610").want(426)

	batch := "ids=List(" + enc(urn) + "," + enc("urn:li:share:1") + ")"
	w.pages.get("/rest/posts?"+batch).want(400, "BATCH_GET")
	w.pages.get("/rest/posts?"+batch, "X-Restli-Method", "BATCH_GET", "X-Restli-Protocol-Version", "").want(400)
	long := batch + "&pad=" + strings.Repeat("x", maxQuery)
	w.pages.get("/rest/posts?" + long).want(414)
	w.pages.get(path, "X-Pad", strings.Repeat("x", maxHead)).want(414)
	got := w.pages.call("POST", "/rest/posts", long, "X-Http-Method-Override", "GET", "Content-Type", formType, "X-Restli-Method", "BATCH_GET")
	equal(t, []string{got.at("results", urn, "commentary"), got.at("statuses", "urn:li:share:1")}, []string{"Hello", "404"})

	parts := "--b\r\nContent-Type: " + formType + "\r\n\r\naction=initializeUpload\r\n--b\r\nContent-Type: " + jsonType +
		"\r\n\r\n" + `{"initializeUploadRequest":{"owner":"` + PageURN + `"}}` + "\r\n--b--"
	tunnel := []string{"X-Http-Method-Override", "POST", "Content-Type", "multipart/mixed; boundary=b"}
	w.pages.call("POST", "/rest/images", parts, tunnel...).want(200, "urn:li:image:")
	w.pages.call("POST", "/rest/images", strings.TrimSuffix(parts, "--b--"), tunnel...).want(400)
}
