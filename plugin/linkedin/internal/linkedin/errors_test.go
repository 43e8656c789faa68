package linkedin

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/connector"
)

func TestErrorTable(t *testing.T) {
	now := time.Date(2027, 2, 10, 21, 0, 0, 0, time.UTC)
	midnight := now.Add(3 * time.Hour)
	type want = connector.Error
	for name, tc := range map[string]struct {
		status int
		body   string
		want   want // its Message is a part of the real one
	}{
		"bad field":    {400, `{"code":"MISSING_FIELD","message":"author"}`, want{Class: connector.ClassInvalid, Message: "400 MISSING_FIELD: author"}},
		"page author":  {400, `{"message":"Organization permissions must be used when using organization as author"}`, want{Class: connector.ClassInvalid, Message: productCommunity}},
		"not uploaded": {400, `{"code":"MEDIA_ASSET_WAITING_UPLOAD"}`, want{Class: connector.ClassNotReady}},
		"processing":   {400, `{"message":"The video is still processing"}`, want{Class: connector.ClassNotReady}},
		"media failed": {400, `{"errorDetails":{"inputErrors":[{"code":"MEDIA_ASSET_PROCESSING_FAILED"}]}}`, want{Class: connector.ClassMediaFailed}},
		"empty 422":    {422, `{}`, want{Class: connector.ClassInvalid}},
		"duplicate": {
			422, `{"message":"BadRequestResponseException: Content is a duplicate of urn:li:share:7001"}`,
			want{Class: connector.ClassDuplicate, Message: aPost, Existing: connector.RemotePost{ID: aPost, URL: "https://www.linkedin.com/feed/update/" + aPost + "/"}},
		},
		"unnamed duplicate": {422, `{"errorDetails":{"inputErrors":[{"code":"DUPLICATE_POST"}]}}`, want{Class: connector.ClassDuplicate}},
		"expired":           {401, `{"serviceErrorCode":65602,"code":"EXPIRED_ACCESS_TOKEN"}`, want{Class: connector.ClassAuth}},
		"revoked":           {401, `{"serviceErrorCode":65601}`, want{Class: connector.ClassAuth}},
		"denied":            {403, `{"code":"ACCESS_DENIED"}`, want{Class: connector.ClassForbidden}},
		"missing":           {404, ``, want{Class: connector.ClassNotFound}},
		"timeout":           {408, ``, want{Class: connector.ClassTimeout}},
		"conflict":          {409, `{"code":"CONFLICT"}`, want{Class: connector.ClassTransient}},
		"retired":           {426, `{"code":"NONEXISTENT_VERSION"}`, want{Class: connector.ClassMisconfigured, Message: "set api_version"}},
		"throttle":          {429, `{"message":"Resource level throttle limit for calls to this resource is reached."}`, want{Class: connector.ClassRateLimited}},
		"comment throttle":  {429, `{"message":"Comment create throttled"}`, want{Class: connector.ClassRateLimited, RetryAt: now.Add(time.Minute)}},
		"app quota":         {429, `{"message":"Resource level throttle APPLICATION DAY limit"}`, want{Class: connector.ClassQuota, Quota: connector.QuotaApp, RetryAt: midnight}},
		"member quota":      {429, `{"message":"Resource level throttle APPLICATION_AND_MEMBER DAY limit"}`, want{Class: connector.ClassQuota, RetryAt: midnight}},
		"share limit":       {429, `{"message":"The share limit has been reached"}`, want{Class: connector.ClassQuota, Quota: connector.QuotaAccount, RetryAt: midnight}},
		"page limit":        {429, `{"message":"Organization post creation limit reached"}`, want{Class: connector.ClassQuota, Quota: connector.QuotaAccount, RetryAt: midnight}},
		"server":            {500, `{"message":"is a duplicate of urn:li:share:1"}`, want{Class: connector.ClassTransient, MaybeApplied: true}},
		"not JSON":          {502, `<html>`, want{Class: connector.ClassTransient, MaybeApplied: true, Message: "502 Bad Gateway"}},
	} {
		t.Run(name, func(t *testing.T) {
			resp := &http.Response{StatusCode: tc.status, Header: http.Header{"X-Li-Uuid": {"req-1"}}}
			got := New("test").client(member).apiError(answer{Response: resp, body: []byte(tc.body)}, now)
			contains(t, got.Message, tc.want.Message)
			tc.want.Message, tc.want.RequestID = got.Message, "req-1"
			equal(t, *got, tc.want)
		})
	}
}

func TestRequestIDHasEachIDOnce(t *testing.T) {
	for _, tc := range []struct{ uuid, id, want string }{{"a", "b", "a b"}, {"a", "a", "a"}, {"a", "", "a"}, {"", "b", "b"}} {
		resp := &http.Response{Header: http.Header{"X-Li-Uuid": {tc.uuid}, "X-Li-Request-Id": {tc.id}}}
		equal(t, New("test").client(member).requestID(answer{Response: resp}), tc.want)
	}
}

func TestNewTokenCalledRevokedIsTransient(t *testing.T) {
	s := member
	s.Token.IssuedAt = time.Date(2027, 2, 10, 21, 0, 0, 0, time.UTC)
	a := answer{Response: &http.Response{StatusCode: http.StatusUnauthorized}, body: []byte(`{"serviceErrorCode":65601}`)}
	c := New("test").client(s)
	equal(t, failsAs(t, c.apiError(a, s.Token.IssuedAt.Add(59*time.Second)), connector.ClassTransient).MaybeApplied, false)
	failsAs(t, c.apiError(a, s.Token.IssuedAt.Add(61*time.Second)), connector.ClassAuth)
}

func publishText(t *testing.T, c *Connector) error {
	_, err := c.Publish(t.Context(), connector.PublishRequest{Session: member, Post: connector.Post{Text: "Hello"}})
	return err
}

func TestEchoedSecretsAreHidden(t *testing.T) {
	for _, echo := range []string{aToken, url.QueryEscape(aToken), aToken[:20] + "...", aSecret, strings.Repeat("x", maxQuote-15) + aToken} {
		f := newFake(t)
		f.on("POST /rest/posts", reply(401, `{"message":"\u001b[2J`+echo+`"}`, "x-li-uuid", aToken))
		e := failsAs(t, publishText(t, f.Connector), connector.ClassAuth, redacted)
		for _, leak := range []string{"AQX-", "0123456789", "WPL_AP1", "\x1b"} {
			if strings.Contains(e.Message+e.RequestID, leak) {
				t.Errorf("%q is in %+v", leak, e)
			}
		}
	}
}

func TestRedirectIsNotFollowed(t *testing.T) {
	f, elsewhere := newFake(t), newFake(t)
	f.on("POST /", reply(307, "", "Location", elsewhere.url))
	failsAs(t, publishText(t, f.Connector), connector.ClassTransient, "redirect")
	_, err := f.Exchange(t.Context(), connector.ExchangeRequest{App: member.App, Grant: connector.GrantClientCredentials})
	failsAs(t, err, connector.ClassTransient, "redirect")
	equal(t, elsewhere.lines(), nil)
}

func TestBrokenConnectionIsUnknownAndNotRetried(t *testing.T) {
	f := newFake(t)
	f.on("POST /rest/posts", createdOK, hangUp) // so that it is a reused connection that breaks
	equal(t, publishText(t, f.Connector), nil)
	equal(t, failsAs(t, publishText(t, f.Connector), connector.ClassTransient).MaybeApplied, true)
	equal(t, len(f.lines()), 2)
}

func TestRefusedConnectionIsUnreachable(t *testing.T) {
	server := httptest.NewServer(nil)
	server.Close()
	c := configured(t, "api_url", server.URL, "auth_url", server.URL)
	equal(t, failsAs(t, publishText(t, c), connector.ClassUnreachable).MaybeApplied, false)
	_, err := c.Refresh(t.Context(), connector.RefreshRequest{Session: connector.Session{Token: connector.Token{Refresh: "refresh-token"}}})
	failsAs(t, err, connector.ClassUnreachable)
}
