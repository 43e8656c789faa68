package connectortest

import (
	"slices"
	"strings"
	"testing"
	"time"
)

func TestCorrectConnectorPasses(t *testing.T) { Run(t, toySuite("")) }

var bugs = []struct{ check, bug, want string }{
	{"manifest", "has a bad name", `Manifest.Name is "My Toy"`},
	{"manifest", "hides a setting", "not in Manifest.Settings"},
	{"capabilities", "claims to edit", `declares "edit"`},
	{"authorize", "forgets PKCE", "leaves out the code challenge"},
	{"authorize", "shows its secret", "shows the client secret"},
	{"accounts", "lists an account twice", "repeated"},
	{"accounts", "takes any grant", "unknown grant"},
	{"validate", "ignores polls", "accepts a poll"},
	{"offline", "validates online", "Validate must not use the network"},
	{"publish", "looks before it posts", "Publish made 2 requests"},
	{"publish", "uploads in one step", "Prepare made 2 requests"},
	{"resend", "stamps each request", "same bytes"},
	{"resend", "forgets the key", "made a second post"},
	{"locate", "locates anything", "Locate of nonsense"},
	{"delete", "pretends to delete", "no request"},
	{"errors", "retries", "after a 500, Publish had made 2 requests"},
	{"errors", "lets net/http retry", "only the host may retry"},
	{"errors", "is sure that a 500 made no post", "after a 500, Publish gave"},
	{"errors", "is sure that no answer means no post", "after a broken connection, Publish gave"},
	{"errors", "drops Retry-After", "no RetryAt"},
	{"errors", "blames the token for everything", "after a 503, Check gave"},
	{"errors", "calls an unreadable 200 invalid", "200 that cannot be read"},
	{"unreachable", "leaves a refusal unclassified", `want class "unreachable"`},
	{"cancel", "ignores its context", "did not end its request"},
	{"concurrent", "holds a lock", "wait for one another"},
	{"concurrent", "mixes up its answers", "1 different ids"},
	{"redirects", "follows redirects", "Publish took credentials along a redirect"},
	{"secrets", "quotes the platform", "Publish holds the access token"},
}

func TestEachCheckCatchesItsBugs(t *testing.T) {
	// These would hang for good, so no wait is too short for them.
	hangs := []string{"ignores its context", "holds a lock"}

	for _, c := range checks {
		tried := 0
		for _, b := range bugs {
			if b.check != c.name {
				continue
			}
			tried++
			for _, via := range []route{direct, overWire} {
				if c.directOnly && via != direct {
					continue
				}
				t.Run(c.name+"/"+b.bug+"/"+string(via), func(t *testing.T) {
					r := newRig(t, toySuite(b.bug), via)
					if slices.Contains(hangs, b.bug) {
						r.patience = 50 * time.Millisecond
					}
					if err := c.run(r); err == nil || !strings.Contains(err.Error(), b.want) {
						t.Errorf("got %v, want a finding with %q", err, b.want)
					}
				})
			}
		}
		if tried == 0 {
			t.Errorf("no broken connector shows that the check %q can fail", c.name)
		}
	}
}

func TestIncompleteSuiteIsRefused(t *testing.T) {
	for want, change := range map[string]func(*Suite){
		"needs New, Platform and Settings": func(s *Suite) { s.Platform = nil },
		"Session.Account":                  func(s *Suite) { s.Session.Account = "" },
		"client secret is too short":       func(s *Suite) { s.Session.App.ClientSecret = "s" },
	} {
		s := toySuite("")
		change(&s)
		if err := s.validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
