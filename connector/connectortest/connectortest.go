// Package connectortest checks that a connector keeps the contract.
//
// The author supplies a fake of the platform that answers as it does on a good
// day. [Run] puts a server of its own before that fake, to count requests and
// to inject faults, and calls the connector both directly and through the gRPC
// wire that the host uses. It talks to nothing but its own loopback servers.
package connectortest

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"testing"

	"github.com/postern/postern/connector"
)

// Suite describes a connector to [Run]. It may gain optional fields, so write
// it with field names.
type Suite struct {
	// New returns a connector that has not been configured.
	New func() connector.Connector

	// Platform fakes the platform. It gets one request at a time, and must
	// build any URL that it hands out from the request's Host. Run does not
	// wait between the steps of an upload, so media should become ready after
	// some number of requests, not after some time.
	Platform http.Handler

	// Settings points the connector at a platform served from baseURL.
	// Settings that it leaves out get their defaults.
	Settings func(baseURL string) map[string]string

	// Session is a connection that Platform accepts. Its secrets must be at
	// least 8 bytes long, so that they can be recognised. No request to
	// refresh or revoke its token reaches Platform.
	Session connector.Session

	// Post is a post that Platform accepts, by default from Session.Account.
	// Run adds up to 10 characters to its text, so that no two posts are the
	// same. Give it media to have the uploads checked.
	Post connector.Post
}

// Run checks the connector, with a subtest for each rule of the contract.
// Later releases may check more of the contract.
func Run(t *testing.T, s Suite) {
	t.Helper()
	if err := s.validate(); err != nil {
		t.Fatal(err)
	}
	for _, via := range []route{direct, overWire} {
		t.Run(string(via), func(t *testing.T) {
			for _, c := range checks {
				if c.directOnly && via != direct {
					continue
				}
				t.Run(c.name, func(t *testing.T) {
					if err := c.run(newRig(t, s, via)); err != nil {
						t.Error(err)
					}
				})
			}
		})
	}
}

// A check returns all that it finds wrong with the connector in a rig.
type check struct {
	name string
	run  func(*rig) error
	// directOnly marks a fault that the wire would hide from the check.
	directOnly bool
}

var checks = []check{
	{name: "manifest", run: checkManifest},
	{name: "capabilities", run: checkCapabilities, directOnly: true},
	{name: "authorize", run: checkAuthorize},
	{name: "accounts", run: checkAccounts},
	{name: "validate", run: checkValidate},
	{name: "offline", run: checkOffline},
	{name: "publish", run: checkPublish},
	{name: "resend", run: checkResend},
	{name: "locate", run: checkLocate},
	{name: "delete", run: checkDelete},
	{name: "errors", run: checkErrors},
	{name: "unreachable", run: checkUnreachable},
	{name: "cancel", run: checkCancel},
	{name: "concurrent", run: checkConcurrent},
	{name: "redirects", run: checkRedirects},
	{name: "secrets", run: checkSecrets, directOnly: true},
}

const shortestSecret = 8

func (s Suite) validate() error {
	if s.New == nil || s.Platform == nil || s.Settings == nil {
		return errors.New("connectortest: the suite needs New, Platform and Settings")
	}
	if s.Session.Token.Access == "" || s.Session.Account == "" {
		return errors.New("connectortest: the suite needs Session.Token.Access and Session.Account")
	}
	for name, secret := range secrets(s.Session) {
		if len(secret) < shortestSecret {
			return errors.New("connectortest: the session's " + name + " is too short to recognise in an error; use 8 bytes or more")
		}
	}
	return nil
}

// Content returns a file in memory, for [connector.Media].
func Content(data []byte) connector.Content { return content(data) }

type content []byte

func (c content) Open(_ context.Context, offset, length int64) (io.ReadCloser, error) {
	return io.NopCloser(io.NewSectionReader(bytes.NewReader(c), offset, length)), nil
}
