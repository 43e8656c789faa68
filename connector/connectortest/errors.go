package connectortest

import (
	"fmt"
	"net"
	"net/http"
	"slices"
	"time"

	"github.com/postern/postern/connector"
)

type classes = []connector.Class

// publishFaults are the failures that mean the same on any HTTP platform.
var publishFaults = []struct {
	name         string
	fault        http.HandlerFunc
	want         classes
	maybeApplied bool
}{
	{"a 400", answer(http.StatusBadRequest), classes{connector.ClassInvalid}, false},
	{"a 401", answer(http.StatusUnauthorized), classes{connector.ClassAuth}, false},
	{"a 403", answer(http.StatusForbidden), classes{connector.ClassForbidden}, false},
	{"a 429", answer(http.StatusTooManyRequests), classes{connector.ClassRateLimited, connector.ClassQuota}, false},
	{"a 500", answer(http.StatusInternalServerError), classes{connector.ClassTransient}, true},
	{"a 504", answer(http.StatusGatewayTimeout), classes{connector.ClassTransient}, true},
	{"a broken connection", drop, classes{connector.ClassTransient}, true},
}

func checkErrors(r *rig) error {
	req, err := r.prepare()
	if err != nil {
		return err
	}
	var f findings
	check := func(fault http.HandlerFunc) (err error) {
		r.front.during(fault, func() { _, err = r.conn.Check(r.t.Context(), connector.CheckRequest{Session: r.Session}) })
		return err
	}
	// A platform that checks tokens with the client's secret means that by 401.
	if err := check(answer(http.StatusUnauthorized)); classOf(err) != connector.ClassAuth && classOf(err) != connector.ClassBadClient {
		f.addf("after a 401, Check gave %s; want class %q", describe(err), connector.ClassAuth)
	}
	if err := check(answer(http.StatusServiceUnavailable)); classOf(err) != connector.ClassTransient {
		f.addf("after a 503, Check gave %s; want class %q, since the token may be alive", describe(err), connector.ClassTransient)
	}

	for _, c := range publishFaults {
		// This leaves a connection to reuse. When one of those breaks, net/http
		// repeats a request that has an Idempotency-Key and a GetBody.
		_ = check(nil)

		began := time.Now()
		_, sent, err := r.send(c.fault, req)
		e := connector.Classify(err)
		switch {
		case len(sent) != 1:
			f.addf("after %s, Publish had made %d requests; only the host may retry (net/http does too, given an Idempotency-Key, unless GetBody is nil)", c.name, len(sent))
		case e == nil || !slices.Contains(c.want, e.Class) || e.MaybeApplied != c.maybeApplied:
			f.addf("after %s, Publish gave %s; want class %q with MaybeApplied %t", c.name, describe(err), c.want[0], c.maybeApplied)
		case e.Message == "":
			f.addf("after %s, Publish gave an error with no message", c.name)
		case c.want[0] == connector.ClassRateLimited && !e.RetryAt.After(began):
			f.addf("after %s with Retry-After, Publish gave no RetryAt in the future", c.name)
		}
	}

	if _, _, err := r.send(garble, req); err != nil && !connector.Classify(err).MaybeApplied {
		f.addf("after a 200 that cannot be read, Publish gave %s; the post exists, so succeed with no ID or set MaybeApplied", describe(err))
	}
	return f.err()
}

func checkUnreachable(r *rig) error {
	req, err := r.prepare()
	if err != nil {
		return err
	}
	addr, err := r.closedPort()
	if err != nil {
		return fmt.Errorf("reserving a closed port: %w", err)
	}
	if r.conn, _, err = r.start("http://" + addr); err != nil {
		return err
	}
	if _, _, err = r.send(nil, req); classOf(err) != connector.ClassUnreachable || connector.Classify(err).MaybeApplied {
		return fmt.Errorf("with the connection refused, Publish gave %s; want class %q, which connector.Do gives", describe(err), connector.ClassUnreachable)
	}
	return nil
}

// closedPort returns an address that refuses connections. One connection to it
// stays open, which keeps the system from giving the port to another program.
func (r *rig) closedPort() (string, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	defer listener.Close()
	addr := listener.Addr().String()
	client, err := net.Dial("tcp", addr)
	if err != nil {
		return "", err
	}
	r.t.Cleanup(func() { client.Close() })
	server, err := listener.Accept()
	if err != nil {
		return "", err
	}
	r.t.Cleanup(func() { server.Close() })
	return addr, nil
}

// classOf is the class that the host would see, and empty for no error.
func classOf(err error) connector.Class {
	if err == nil {
		return ""
	}
	return connector.Classify(err).Class
}

func describe(err error) string {
	if err == nil {
		return "no error"
	}
	e := connector.Classify(err)
	return fmt.Sprintf("class %q with MaybeApplied %t (%s)", e.Class, e.MaybeApplied, e.Message)
}
