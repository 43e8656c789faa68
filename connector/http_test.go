package connector_test

import (
	"context"
	"errors"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/connector"
)

type transportFunc func(*http.Request) (*http.Response, error)

func (f transportFunc) RoundTrip(req *http.Request) (*http.Response, error) { return f(req) }

func TestDoSaysWhetherTheRequestMayHaveArrived(t *testing.T) {
	drop := http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
	plain := httptest.NewServer(drop)
	defer plain.Close()
	noRoute := &http.Client{Transport: &http.Transport{DialContext: func(context.Context, string, string) (net.Conn, error) {
		return nil, errors.New("no route")
	}}}
	wrapped := &http.Client{Transport: transportFunc(noRoute.Transport.RoundTrip)}
	untraced := &http.Client{Transport: transportFunc(func(req *http.Request) (*http.Response, error) {
		return plain.Client().Transport.RoundTrip(req.WithContext(t.Context()))
	})}

	for _, c := range []struct {
		name, url    string
		client       *http.Client
		class        connector.Class
		maybeApplied bool
	}{
		{"no connection", plain.URL, noRoute, connector.ClassUnreachable, false},
		{"a failed TLS handshake", strings.Replace(plain.URL, "http:", "https:", 1), plain.Client(), connector.ClassUnreachable, false},
		{"no answer", plain.URL, plain.Client(), connector.ClassTransient, true},
		{"a request that cannot be sent", strings.Replace(plain.URL, "http:", "ftp:", 1), plain.Client(), connector.ClassUnreachable, false},
		{"no connection, through a wrapper", plain.URL, wrapped, connector.ClassUnreachable, false},
		{"no answer, through a transport that reports nothing", plain.URL, untraced, connector.ClassTransient, true},
	} {
		req, err := http.NewRequestWithContext(t.Context(), http.MethodPost, c.url+"/secret?token=secret", nil)
		if err != nil {
			t.Fatal(err)
		}
		_, err = connector.Do(c.client, req)
		e := connector.Classify(err)
		if e == nil || e.Class != c.class || e.MaybeApplied != c.maybeApplied {
			t.Errorf("%s: got %#v", c.name, e)
		} else if strings.Contains(e.Message, "secret") || !strings.Contains(e.Message, req.URL.Host) {
			t.Errorf("%s: %q should have the host, and no more of the URL", c.name, e.Message)
		}
	}
}

func TestDoLeavesAnAnswerToTheCaller(t *testing.T) {
	server := httptest.NewServer(http.NotFoundHandler())
	defer server.Close()
	req, err := http.NewRequestWithContext(t.Context(), http.MethodGet, server.URL, nil)
	if err != nil {
		t.Fatal(err)
	}
	resp, err := connector.Do(server.Client(), req)
	if err != nil {
		t.Fatal(err)
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusNotFound {
		t.Errorf("got %s", resp.Status)
	}
}

func TestStatusError(t *testing.T) {
	for status, class := range map[int]connector.Class{
		307: connector.ClassTransient,
		400: connector.ClassInvalid,
		401: connector.ClassAuth,
		403: connector.ClassForbidden,
		404: connector.ClassNotFound,
		408: connector.ClassTimeout,
		409: connector.ClassTransient,
		410: connector.ClassNotFound,
		422: connector.ClassInvalid,
		426: connector.ClassMisconfigured,
		429: connector.ClassRateLimited,
		500: connector.ClassTransient,
		504: connector.ClassTransient,
	} {
		want := connector.Error{Class: class, Message: "no", MaybeApplied: status/100 != 4}
		if got := connector.StatusError(&http.Response{StatusCode: status}, "no"); *got != want {
			t.Errorf("%d: got %+v, want %+v", status, *got, want)
		}
	}
}

func TestStatusErrorReadsRetryAfter(t *testing.T) {
	retryAt := func(header string) time.Time {
		resp := &http.Response{StatusCode: http.StatusTooManyRequests, Header: http.Header{"Retry-After": {header}}}
		return connector.StatusError(resp, "").RetryAt
	}
	earliest := time.Now().Add(90 * time.Second)
	if got := retryAt("90"); got.Before(earliest) || got.After(time.Now().Add(90*time.Second)) {
		t.Errorf("90 seconds gave %s", got)
	}
	if got := retryAt("Wed, 10 Feb 2027 10:50:00 GMT"); !got.Equal(time.Date(2027, 2, 10, 10, 50, 0, 0, time.UTC)) {
		t.Errorf("a date gave %s", got)
	}
	for _, header := range []string{"", "soon", "-1", "1.5", "99999999999999999999"} {
		if got := retryAt(header); !got.IsZero() {
			t.Errorf("%q gave %s, want no time", header, got)
		}
	}
}
