package linkedin

import (
	"encoding/base64"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/connector"
)

const (
	tokenRoute      = "POST /oauth/v2/accessToken"
	introspectRoute = "POST /oauth/v2/introspectToken"
)

var (
	userinfoOK    = reply(200, `{"sub":"aB3_x-9QzK","name":"Example Member","locale":{"country":"US"}}`)
	exampleMember = connector.Account{ID: me, Kind: "member", Name: "Example Member"}
)

func codeGrant(app connector.App, callback string) connector.ExchangeRequest {
	query, _ := url.ParseQuery(callback)
	return connector.ExchangeRequest{App: app, Grant: connector.GrantCode, Callback: query, RedirectURL: "https://example.com/cb"}
}

func TestSelfServeAppAsksForNoPageScope(t *testing.T) {
	got := must(New("test").AuthorizeURL(t.Context(), connector.AuthorizeURLRequest{App: member.App, RedirectURL: "https://example.com/cb", State: "a+b"}))(t)
	equal(t, got.URL, "https://www.linkedin.com/oauth/v2/authorization?client_id=client&redirect_uri=https%3A%2F%2Fexample.com%2Fcb"+
		"&response_type=code&scope=openid%20profile%20w_member_social&state=a%2Bb")
}

func TestExchangeCode(t *testing.T) {
	for _, scope := range []string{"openid,w_member_social", "openid w_member_social"} {
		f := newFake(t)
		f.on(tokenRoute, reply(200, `{"access_token":"access","expires_in":5184000,"refresh_token":"refresh","refresh_token_expires_in":31536000,"scope":"`+scope+`"}`))
		f.on("GET /v2/userinfo", userinfoOK)
		got := must(f.Exchange(t.Context(), codeGrant(member.App, "code=the-code")))(t)
		equal(t, got.Account, exampleMember)
		equal(t, got.Token.Scopes, []string{"openid", "w_member_social"})
		equal(t, got.Token.ExpiresAt.Sub(got.Token.IssuedAt).Round(time.Hour), 60*24*time.Hour)
		equal(t, got.Token.RefreshExpiresAt.Sub(got.Token.IssuedAt), 365*24*time.Hour)
		equal(t, must(url.ParseQuery(f.requests(tokenRoute)[0].body))(t), url.Values{
			"grant_type": {"authorization_code"}, "code": {"the-code"}, "redirect_uri": {"https://example.com/cb"},
			"client_id": {"client"}, "client_secret": {aSecret},
		})
	}
}

func TestCommunityManagementAppConnectsThroughMe(t *testing.T) {
	f := newFake(t)
	f.on(tokenRoute, reply(200, `{"access_token":"access","expires_in":5184000}`))
	f.on("GET /v2/me", reply(200, `{"id":"aB3_x-9QzK","localizedFirstName":"Example","localizedLastName":"Member"}`))
	got := must(f.Exchange(t.Context(), codeGrant(admin.App, "code=the-code")))(t)
	equal(t, got.Account, exampleMember)
	equal(t, got.Token.Scopes, admin.Token.Scopes)
}

func TestFalseRevocationDoesNotWasteTheCode(t *testing.T) {
	claims := base64.RawURLEncoding.EncodeToString([]byte(`{"sub":"aB3_x-9QzK","name":"Example Member"}`))
	for idToken, requests := range map[string]int{"h." + claims + ".s": 2, "": 4} {
		f := newFake(t)
		f.on(tokenRoute, reply(200, `{"access_token":"access","id_token":"`+idToken+`"}`))
		revoked := reply(401, `{"serviceErrorCode":65601}`)
		f.on("GET /v2/userinfo", revoked, revoked, userinfoOK)
		equal(t, must(f.Exchange(t.Context(), codeGrant(member.App, "code=the-code")))(t).Account, exampleMember)
		equal(t, len(f.lines()), requests)
	}
}

func TestCallbackRefusalsAreExplained(t *testing.T) {
	const scopeError = "error=unauthorized_scope_error&error_description="
	for _, tc := range []struct {
		app            connector.App
		callback, want string
	}{
		{member.App, scopeError + "Scope+%26quot%3Bw_member_social%26quot%3B+is+not+authorized", `add "Share on LinkedIn" on`},
		{member.App, scopeError, `add "` + productSignIn + `" and "Share on LinkedIn"`},
		{admin.App, scopeError + "w_member_social", `add "Community Management API"`},
		{connector.App{Scopes: []string{"r_ad_campaigns"}}, scopeError, "no open product carries r_ad_campaigns"},
		{member.App, "error=user_cancelled_authorize", "declined"},
		{member.App, "error=user_cancelled_login", "cancelled"},
	} {
		_, err := newFake(t).Exchange(t.Context(), codeGrant(tc.app, tc.callback))
		failsAs(t, err, connector.ClassForbidden, tc.want)
	}
}

func TestRefusedCodeIsSentOnceAndNotEchoed(t *testing.T) {
	f := newFake(t)
	f.on(tokenRoute, reply(401, `{"error":"invalid_request","error_description":"no code the-code for `+aSecret+`"}`))
	_, err := f.Exchange(t.Context(), codeGrant(member.App, "code=the-code"))
	failsAs(t, err, connector.ClassInvalid, "no code [redacted] for [redacted]", "https://example.com/cb")
	equal(t, len(f.lines()), 1)
}

func TestRefreshErrors(t *testing.T) {
	s := admin
	s.Token.Refresh = "refresh-token"
	for _, tc := range []struct {
		answer http.HandlerFunc
		want   connector.Class
	}{
		{reply(400, `{"error":"invalid_request","error_description":"The refresh token is invalid, expired or revoked"}`), connector.ClassAuth},
		{reply(400, `{"error":"invalid_grant"}`), connector.ClassAuth},
		{reply(400, `{"error":"refresh_token_client_mismatch"}`), connector.ClassAuth},
		{reply(400, `{"error":"invalid_request","error_description":"A required parameter is missing"}`), connector.ClassInvalid},
		{reply(401, `{"error":"invalid_client"}`), connector.ClassBadClient},
		{reply(429, ``), connector.ClassRateLimited},
		{reply(503, `<html>expired`), connector.ClassTransient},
		{reply(200, `{}`), connector.ClassTransient},
		{hangUp, connector.ClassTransient},
	} {
		f := newFake(t)
		f.on(tokenRoute, tc.answer)
		_, err := f.Refresh(t.Context(), connector.RefreshRequest{Session: s})
		failsAs(t, err, tc.want)
	}
	_, err := newFake(t).Refresh(t.Context(), connector.RefreshRequest{Session: member})
	failsAs(t, err, connector.ClassUnsupported, "reconnect")
}

func TestImportedTokenIsCompleted(t *testing.T) {
	active := reply(200, `{"active":true,"scope":"openid,w_member_social","created_at":1780000000,"expires_at":1785184000}`)
	expired := reply(200, `{"active":false,"status":"expired"}`)
	f := newFake(t)
	f.on(introspectRoute, active, expired, expired, active)
	f.on(tokenRoute, reply(200, `{"access_token":"renewed"}`))
	f.on("GET /v2/userinfo", userinfoOK)
	req := connector.ExchangeRequest{App: member.App, Grant: connector.GrantToken, Token: connector.Token{Access: aToken}}
	equal(t, must(f.Exchange(t.Context(), req))(t), connector.ExchangeResult{Account: exampleMember, Token: connector.Token{
		Access: aToken, Scopes: []string{"openid", "w_member_social"}, IssuedAt: time.Unix(1780000000, 0), ExpiresAt: time.Unix(1785184000, 0),
	}})

	_, err := f.Exchange(t.Context(), req)
	failsAs(t, err, connector.ClassAuth, "expired")

	req.Token.Refresh = "refresh-token"
	equal(t, must(f.Exchange(t.Context(), req))(t).Token.Access, "renewed")
}

func TestImportedTokenEndsAtTheEarlierTime(t *testing.T) {
	active := reply(200, `{"active":true,"expires_at":2000}`)
	for _, tc := range []struct {
		introspection http.HandlerFunc
		given, want   int64
	}{{active, 1000, 1000}, {active, 3000, 2000}, {reply(200, `{"active":true}`), 3000, 3000}, {reply(404, ""), 3000, 3000}} {
		f := newFake(t)
		f.on(introspectRoute, tc.introspection)
		f.on("GET /v2/userinfo", userinfoOK)
		token := connector.Token{Access: aToken, ExpiresAt: time.Unix(tc.given, 0)}
		got := must(f.Exchange(t.Context(), connector.ExchangeRequest{App: member.App, Grant: connector.GrantToken, Token: token}))(t)
		equal(t, got.Account, exampleMember)
		equal(t, got.Token.ExpiresAt.Unix(), tc.want)
	}
}

func TestClientCredentials(t *testing.T) {
	f := newFake(t)
	f.on(tokenRoute, reply(200, `{"access_token":"access","expires_in":"1800"}`))
	req := connector.ExchangeRequest{App: member.App, Grant: connector.GrantClientCredentials}
	app := must(f.Exchange(t.Context(), req))(t)
	equal(t, app.Account.Kind, "application")
	equal(t, app.Token.ExpiresAt.Sub(app.Token.IssuedAt).Round(time.Minute), 30*time.Minute)
	equal(t, strings.Contains(f.last().body, "scope"), false)

	req.Params = map[string]string{paramSystemUser: "7"}
	equal(t, must(f.Exchange(t.Context(), req))(t).Account.ID, "urn:postern:linkedin:systemUser:client:7")
	contains(t, f.last().body, "li_system_user_id=7")

	req.Params = map[string]string{"grant_type": "password"}
	_, err := f.Exchange(t.Context(), req)
	failsAs(t, err, connector.ClassInvalid, "grant_type")
}

func TestCheck(t *testing.T) {
	f := newFake(t)
	f.on("GET /v2/userinfo", userinfoOK, denied, reply(401, `{"serviceErrorCode":65602}`))
	f.on("GET /v2/me", denied)
	f.on(introspectRoute, reply(200, `{"active":true}`), reply(401, ``))
	check := func(s connector.Session) (connector.CheckResult, error) {
		return f.Check(t.Context(), connector.CheckRequest{Session: s})
	}
	equal(t, must(check(member))(t).Warnings, nil)
	equal(t, must(check(member))(t).Warnings, nil) // a 403 is not a dead token
	_, err := check(member)
	failsAs(t, err, connector.ClassAuth)

	narrow := member
	narrow.Token.Scopes = []string{"email"}
	equal(t, must(check(narrow))(t).Warnings, []string{lacks(scopeMemberWrite)})
	_, err = check(narrow)
	failsAs(t, err, connector.ClassBadClient)
}

func TestRevokeEndsBothTokens(t *testing.T) {
	f := newFake(t)
	f.on("POST /oauth/v2/revoke", reply(200, ""), reply(400, ""), reply(503, ""))
	s := member
	s.Token.Refresh = "refresh-token"
	must(f.Revoke(t.Context(), connector.RevokeRequest{Session: s}))(t)
	contains(t, f.last().body, "token=refresh-token")
	_, err := f.Revoke(t.Context(), connector.RevokeRequest{Session: s})
	failsAs(t, err, connector.ClassTransient)
}
