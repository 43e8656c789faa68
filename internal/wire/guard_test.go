package wire

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"reflect"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/hashicorp/go-hclog"

	"github.com/postern/postern/connector"
)

var session = connector.Session{
	App:   connector.App{ClientSecret: "client/HIDDEN=="},
	Token: connector.Token{Access: "access+HIDDEN", Refresh: "refresh HIDDEN"},
}

func TestNoMethodEchoesASecret(t *testing.T) {
	// No wire here: the host's own guard must do it, for any plugin.
	local := Local(stub(func(_ context.Context, _ string, req any) (any, error) {
		echo := fmt.Sprintf("%+v", req)
		return nil, &connector.Error{Class: connector.ClassAuth, Message: "echo " + echo + url.QueryEscape(echo), RequestID: echo}
	}), hclog.NewNullLogger())
	fields := map[string]any{
		"Session": session, "App": session.App, "Token": session.Token,
		"CodeVerifier": "verifier-HIDDEN", "Callback": url.Values{"code": {"code&HIDDEN"}},
	}
	for method := range reflect.TypeFor[Connector]().Methods() {
		req := reflect.New(method.Type.In(1)).Elem()
		for name, value := range fields {
			if field := req.FieldByName(name); field.IsValid() {
				field.Set(reflect.ValueOf(value))
			}
		}
		_, err := invoke(t.Context(), local, method.Name, req)
		wantClass(t, err, connector.ClassAuth, false)
		if got := fmt.Sprintf("%#v", err); strings.Contains(got, "HIDDEN") || !strings.Contains(got, "echo") {
			t.Errorf("%s: %s", method.Name, got)
		}
	}
}

func TestResultsThatQuoteThePlatformAreScrubbed(t *testing.T) {
	local := Local(stub(func(_ context.Context, method string, _ any) (any, error) {
		if method == "Check" {
			return connector.CheckResult{Warnings: []string{"bad access+HIDDEN"}}, nil
		}
		return connector.CallResult{
			Status:  400,
			Headers: map[string]string{"Location": "/?t=access%2BHIDDEN"},
			Body:    json.RawMessage(`{"got":"client\/HIDDEN\u003d\u003d","n":1}`),
		}, nil
	}), hclog.NewNullLogger())
	got, err := local.Call(t.Context(), connector.CallRequest{Session: session})
	want := connector.CallResult{
		Status:  400,
		Headers: map[string]string{"Location": "/?t=[redacted]"},
		Body:    json.RawMessage(`{"got":"[redacted]","n":1}`),
	}
	if diff := cmp.Diff(want, got); diff != "" || err != nil {
		t.Errorf("error %v (-want +got):\n%s", err, diff)
	}
	check, err := local.Check(t.Context(), connector.CheckRequest{Session: session})
	if diff := cmp.Diff([]string{"bad [redacted]"}, check.Warnings); diff != "" || err != nil {
		t.Errorf("error %v (-want +got):\n%s", err, diff)
	}
}

func TestUnclassifiedFailuresMayHaveBeenApplied(t *testing.T) {
	for name, fail := range map[string]func() error{
		"plain error": func() error { return errors.New("oops " + session.Token.Access) },
		"panic":       func() error { panic("oops " + session.Token.Access) },
		"typed nil":   func() error { return (*connector.Error)(nil) },
	} {
		t.Run(name, func(t *testing.T) {
			remote, _ := serveStub(t, stub(func(context.Context, string, any) (any, error) { return nil, fail() }))
			_, err := remote.Publish(t.Context(), connector.PublishRequest{Session: session})
			wantClass(t, err, connector.ClassTransient, true)
			if strings.Contains(err.Error(), "HIDDEN") {
				t.Errorf("the error holds a secret: %v", err)
			}
		})
	}
}

func TestCapabilities(t *testing.T) {
	all := stub(func(context.Context, string, any) (any, error) { return nil, nil })
	type deleter struct {
		connector.Connector
		connector.Deleter
	}
	for _, c := range []connector.Connector{all, deleter{all, all}, struct{ connector.Connector }{all}} {
		remote, _ := serveStub(t, c)
		m, err := remote.Describe(t.Context(), connector.DescribeRequest{})
		if want := connector.Capabilities(c); err != nil || fmt.Sprint(m.Capabilities) != fmt.Sprint(want) {
			t.Errorf("%T has %v (error %v), want %v", c, m.Capabilities, err, want)
		}
		for method := range reflect.TypeFor[Connector]().Methods() {
			_, err := invoke(t.Context(), remote, method.Name, reflect.Zero(method.Type.In(1)))
			if _, has := reflect.TypeOf(c).MethodByName(method.Name); !has {
				wantClass(t, err, connector.ClassUnsupported, false)
			} else if err != nil {
				t.Errorf("%T.%s: %v", c, method.Name, err)
			}
		}
	}
}

func TestALongErrorIsCutBetweenCharacters(t *testing.T) {
	long := "x" + strings.Repeat("é", 1<<20)
	e := scrub(&connector.Error{Class: connector.ClassInvalid, Message: long, RequestID: long}, nil)
	if e.Message != long[:1999]+"…" || e.RequestID != long[:199]+"…" {
		t.Errorf("the message has %d bytes, and the request id %d", len(e.Message), len(e.RequestID))
	}
}
