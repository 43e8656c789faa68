package connector_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/postern/postern/connector"
)

// A write that gets no answer may have been carried out all the same.
func ExampleDo() {
	platform := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		panic(http.ErrAbortHandler) // breaks the connection
	}))
	defer platform.Close()

	req, err := http.NewRequest(http.MethodPost, platform.URL+"/posts", strings.NewReader("Hello"))
	if err != nil {
		log.Fatal(err)
	}
	_, err = connector.Do(platform.Client(), req)
	e := connector.Classify(err)
	fmt.Println(e.Class, e.MaybeApplied)
	// Output: transient true
}

// A connector starts from the status, and adds what only it can know.
func ExampleStatusError() {
	resp := &http.Response{
		StatusCode: http.StatusTooManyRequests,
		Header:     http.Header{"Retry-After": {"Thu, 11 Feb 2027 00:00:00 GMT"}, "X-Limit": {"daily"}},
	}
	e := connector.StatusError(resp, "the app has used up today's posts")
	if resp.Header.Get("X-Limit") == "daily" {
		e.Class, e.Quota = connector.ClassQuota, connector.QuotaApp
	}
	fmt.Println(e.Class, "until", e.RetryAt)
	// Output: quota until 2027-02-11 00:00:00 +0000 UTC
}

// The host assumes the worst of an error that has no class.
func ExampleClassify() {
	for _, err := range []error{
		connector.Errorf(connector.ClassInvalid, "text is %d characters; Acme allows 500", 512),
		errors.New("unexpected end of JSON input"),
	} {
		e := connector.Classify(err)
		fmt.Printf("%s, maybe applied: %t\n", e.Class, e.MaybeApplied)
	}
	// Output:
	// invalid, maybe applied: false
	// transient, maybe applied: true
}

// acme leaves the required methods out of the example by embedding them.
type acme struct{ connector.Connector }

func (acme) Locate(_ context.Context, req connector.LocateRequest) (connector.LocateResult, error) {
	id, ok := strings.CutPrefix(req.Reference, "https://acme.example/posts/")
	if !ok {
		return connector.LocateResult{}, connector.Errorf(connector.ClassInvalid, "%q is not a post's URL", req.Reference)
	}
	return connector.LocateResult{Post: connector.RemotePost{ID: id, URL: req.Reference}}, nil
}

// A connector gains a capability by having its method.
func ExampleCapabilities() {
	fmt.Println(connector.Capabilities(acme{}))
	// Output: [locate]
}
