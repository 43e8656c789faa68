package connector

import (
	"cmp"
	"errors"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"strconv"
	"sync/atomic"
	"time"
)

// Do sends an HTTP request and classifies a failure to get any answer. If no
// connection was made, the error is [ClassUnreachable]; otherwise it is
// transient and may have been applied. The message leaves out the URL's path
// and query, which can hold a secret.
//
// Do learns of connections through [httptrace]. With a transport that does not
// report them, every failure may have been applied.
func Do(client *http.Client, req *http.Request) (*http.Response, error) {
	var reports, connected atomic.Bool
	trace := &httptrace.ClientTrace{
		GetConn: func(string) { reports.Store(true) },
		GotConn: func(httptrace.GotConnInfo) { connected.Store(true) },
	}
	resp, err := client.Do(req.WithContext(httptrace.WithClientTrace(req.Context(), trace)))
	if err == nil {
		return resp, nil
	}
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		err = wrapped.Err
	}
	// The standard transport can also fail before it asks for a connection.
	_, standard := cmp.Or(client.Transport, http.DefaultTransport).(*http.Transport)
	if (standard || reports.Load()) && !connected.Load() {
		return nil, Errorf(ClassUnreachable, "cannot reach %s: %v", req.URL.Host, err)
	}
	e := Errorf(ClassTransient, "no answer from %s: %v", req.URL.Host, err)
	e.MaybeApplied = true
	return nil, e
}

// StatusError classifies an unsuccessful HTTP answer by its status and its
// Retry-After header alone. A connector refines the result from the body.
func StatusError(resp *http.Response, message string) *Error {
	e := &Error{Message: message, RetryAt: retryAt(resp.Header.Get("Retry-After"))}
	switch status := resp.StatusCode; {
	case status == http.StatusUnauthorized:
		e.Class = ClassAuth
	case status == http.StatusForbidden:
		e.Class = ClassForbidden
	case status == http.StatusNotFound, status == http.StatusGone:
		e.Class = ClassNotFound
	case status == http.StatusRequestTimeout:
		e.Class = ClassTimeout
	case status == http.StatusConflict:
		e.Class = ClassTransient
	case status == http.StatusUpgradeRequired:
		e.Class = ClassMisconfigured
	case status == http.StatusTooManyRequests:
		e.Class = ClassRateLimited
	case status >= 400 && status < 500:
		e.Class = ClassInvalid
	default:
		// A redirect counts with the 5xx: a server may redirect after a write.
		e.Class, e.MaybeApplied = ClassTransient, true
	}
	return e
}

func retryAt(header string) time.Time {
	if seconds, err := strconv.ParseUint(header, 10, 31); err == nil {
		return time.Now().Add(time.Duration(seconds) * time.Second)
	}
	at, _ := http.ParseTime(header) // the zero time, where it is absent or unreadable
	return at
}
