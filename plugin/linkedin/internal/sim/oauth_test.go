package sim

import (
	"net/url"
	"strings"
	"testing"
	"time"
)

const callback = "http://localhost:9/callback"

func authorizeURL(client, scope string) string {
	return "/oauth/v2/authorization?" + url.Values{
		"response_type": {"code"}, "client_id": {client}, "redirect_uri": {callback}, "scope": {scope}, "state": {`s"1`},
	}.Encode()
}

func (a answer) redirected() url.Values {
	a.t.Helper()
	return must(url.Parse(a.want(302).header.Get("Location"))).Query()
}

func (w *world) oauth(endpoint, client, form string) answer {
	return w.do("POST", "/oauth/v2/"+endpoint, form+"&client_id="+client+"&client_secret="+client+"-secret", "Content-Type", formType)
}

func (w *world) codeForm(client, scope string) string {
	code := w.do("GET", authorizeURL(client, scope)+"&sim_consent=allow", "").redirected().Get("code")
	return "grant_type=authorization_code&redirect_uri=" + enc(callback) + "&code=" + code
}

func TestConsent(t *testing.T) {
	w := newWorld(t)
	link := authorizeURL(MemberClientID, "openid profile")
	w.do("GET", link, "").want(200, "Example Member App", `value="s&#34;1"`)
	_, form, _ := strings.Cut(link, "?")
	back := w.do("POST", "/oauth/v2/authorization", form+"&sim_consent=cancel", "Content-Type", formType).redirected()
	equal(t, []string{back.Get("error"), back.Get("state")}, []string{"user_cancelled_authorize", `s"1`})

	back = w.do("GET", authorizeURL(PagesClientID, "openid"), "").redirected()
	equal(t, back.Get("error"), "unauthorized_scope_error")
	w.do("GET", strings.Replace(link, "localhost", "example.com", 1), "").want(401, "redirect_uri")
	w.do("GET", authorizeURL("other", "openid"), "").want(401, "client_id")

	w.Configure(func(s *Settings) { s.AutoConsent = MemberID })
	equal(t, w.do("GET", link, "").redirected().Has("code"), true)
}

func TestCodeExchange(t *testing.T) {
	w := newWorld(t)
	form := w.codeForm(MemberClientID, "profile openid")
	w.oauth("accessToken", MemberClientID, form+"&code_verifier=x").want(401, "invalid_client")
	w.oauth("accessToken", MemberClientID, form+"&client_secret=wrong").want(401, "invalid_client")
	w.do("POST", "/oauth/v2/accessToken", `{"grant_type":"x"}`, "Content-Type", jsonType).want(400, "is missing")
	token := w.oauth("accessToken", MemberClientID, form).want(200, `"scope":"openid,profile"`, `"expires_in":5184000`)
	equal(t, token.at("refresh_token"), "")
	w.oauth("accessToken", MemberClientID, form).want(401, "not found")

	c := caller{w, token.at("access_token")}
	equal(t, c.get("/v2/userinfo").want(200, MemberID).at("email"), "")
	c.get("/v2/me").want(403, "me.GET.NO_VERSION")
	w.member.get("/v2/userinfo").want(401, "REVOKED_ACCESS_TOKEN") // it had other scopes
	w.pages.get("/v2/me").want(200, MemberID)
	w.pages.get("/v2/userinfo").want(403)

	form = w.codeForm(MemberClientID, "openid")
	w.Advance(30 * time.Minute)
	w.oauth("accessToken", MemberClientID, form).want(400, "invalid_redirect_uri")
	w.Advance(60 * day)
	c.get("/v2/userinfo").want(401, "65602")
	for _, r := range w.Requests() {
		equal(t, r.Query+r.Body, "")
	}
}

func TestRefresh(t *testing.T) {
	w := newWorld(t)
	form := "grant_type=refresh_token&refresh_token=" + must(w.MintToken(TokenRequest{ClientID: PagesClientID})).RefreshToken
	w.oauth("accessToken", MemberClientID, form).want(400, "refresh_token_client_mismatch")
	w.oauth("accessToken", PagesClientID, form).want(200)
	w.Advance(364 * day)
	w.oauth("accessToken", PagesClientID, form).want(200, `"expires_in":86400`, `"refresh_token_expires_in":86400`)

	must(w.AddApp(App{ClientID: PagesClientID, Products: []Product{ProductCommunity}, RefreshTokens: true, SingleUseRefresh: true}))
	next := "grant_type=refresh_token&refresh_token=" + w.oauth("accessToken", PagesClientID, form).at("refresh_token")
	w.oauth("accessToken", PagesClientID, form).want(400, "invalid, expired or revoked")
	next = "grant_type=refresh_token&refresh_token=" + w.oauth("accessToken", PagesClientID, next).want(200).at("refresh_token")
	w.Advance(day)
	w.oauth("accessToken", PagesClientID, next).want(400, "invalid, expired or revoked")
}

func TestIntrospectAndRevoke(t *testing.T) {
	w := newWorld(t)
	form := "token=" + w.member.token
	w.oauth("introspectToken", MemberClientID, form).want(200, `"active":true`, `"auth_type":"3L"`)
	equal(t, w.oauth("introspectToken", PagesClientID, form).body, `{"active":false}`)
	w.oauth("introspectToken", MemberClientID, "token=x").want(400)
	w.oauth("revoke", PagesClientID, form).want(400)
	w.oauth("revoke", MemberClientID, form).want(200)
	w.oauth("introspectToken", MemberClientID, form).want(200, `"status":"revoked"`)
}

func TestClientCredentials(t *testing.T) {
	w := newWorld(t)
	const form = "grant_type=client_credentials"
	w.oauth("accessToken", MemberClientID, form).want(401)
	must(w.AddApp(App{ClientID: "batch", ClientSecret: "batch-secret", ClientCredentials: true, SystemUserID: "7"}))
	w.oauth("accessToken", "batch", form+"&li_system_user_id=8").want(400)
	token := w.oauth("accessToken", "batch", form+"&li_system_user_id=7").want(200, `"expires_in":"1800"`).at("access_token")
	w.oauth("introspectToken", "batch", "token="+token).want(200, "Enterprise_User")
	caller{w, token}.post(MemberURN, "Hello").want(403)
}
