package linkedin

import (
	"encoding/hex"
	"net/http"
	"net/url"
	"testing"
	"time"

	"github.com/postern/postern/connector"
)

var hookApp = connector.App{ClientSecret: "example-secret"}

func TestChallengeIsAnsweredForUUIDsOnly(t *testing.T) {
	challenge := func(code string) (connector.ReceiveResult, error) {
		return New("test").Receive(t.Context(), connector.ReceiveRequest{App: hookApp, Method: http.MethodGet, Query: url.Values{"challengeCode": {code}}})
	}
	const code = "11111111-2222-4333-8444-555555555555"
	got := must(challenge(code))(t)
	equal(t, got.ContentType, "application/json")
	equalJSON(t, string(got.Body), `{"challengeCode":"`+code+`","challengeResponse":"19bed7e67d36258eef9c2815651962b4179cf6a44f6618af7b3701c042bf9d7f"}`)
	for _, code := range []string{"", `hmacsha256={"notifications":[]}`, code + "\n", "x" + code} {
		_, err := challenge(code)
		failsAs(t, err, connector.ClassInvalid)
	}
}

func deliver(t *testing.T, app connector.App, body, signature string) (connector.ReceiveResult, error) {
	return New("test").Receive(t.Context(), connector.ReceiveRequest{
		App: app, Method: http.MethodPost, Body: []byte(body), Header: http.Header{"X-Li-Signature": {signature}},
	})
}

func signed(secret, message string) string { return hex.EncodeToString(sign(secret, []byte(message))) }

func TestSignature(t *testing.T) {
	const body, signature = `{"notifications":[]}`, "294f7d4e40d363cfa332463873c5617df908da12116dcf0efaf96b03fd29c287"
	must(deliver(t, hookApp, body, signature))(t)
	for _, wrong := range []string{"", signature[:62], signature + "0", signed(hookApp.ClientSecret, body), signed("other", "hmacsha256="+body)} {
		_, err := deliver(t, hookApp, body, wrong)
		failsAs(t, err, connector.ClassAuth)
	}
	_, err := deliver(t, connector.App{}, body, signed("", "hmacsha256="+body))
	failsAs(t, err, connector.ClassAuth)
	_, err = deliver(t, hookApp, "{", signed(hookApp.ClientSecret, "hmacsha256={"))
	failsAs(t, err, connector.ClassInvalid)
}

func TestNotifications(t *testing.T) {
	const body = `{"notifications":[
		{"notificationId":9007199254740993,"action":"COMMENT","lastModifiedAt":1780000000000,"organizationalEntity":"urn:li:organization:42",
		 "sourcePost":"urn:li:activity:7002","decoratedSourcePost":{"entity":"urn:li:share:7001"},
		 "decoratedGeneratedActivity":{"comment":{"owner":"urn:li:person:Zz9","text":"Nice"}}},
		{"action":"a b","sourcePost":"urn:li:activity:7002","decoratedSourcePost":[]}]}`
	got := must(deliver(t, hookApp, body, signed(hookApp.ClientSecret, "hmacsha256="+body)))(t).Notifications
	equal(t, got[0], connector.Notification{
		ID: "9007199254740993", Type: "comment", Account: myPage, RemoteID: aPost, At: time.UnixMilli(1780000000000), KeepFor: 48 * time.Hour,
		Data: []byte(`{"notification_id":"9007199254740993","action":"COMMENT","source_post":"urn:li:activity:7002","actor":"urn:li:person:Zz9","text":"Nice"}`),
	})
	equal(t, []string{got[1].Type, got[1].RemoteID}, []string{"unknown", ""})
	equal(t, len(got[1].ID), 32)
}

func TestSubscriptions(t *testing.T) {
	const key = "/rest/eventSubscriptions/(developerApplication:urn%3Ali%3AdeveloperApplication%3A555,user:urn%3Ali%3Aperson%3AaB3_x-9QzK," +
		"entity:urn%3Ali%3Aorganization%3A42,eventType:ORGANIZATION_SOCIAL_ACTION_NOTIFICATIONS)"
	f := newFake(t)
	req := connector.SubscribeRequest{Session: admin, Account: me, URL: "https://example.com/hook"}
	_, err := f.Subscribe(t.Context(), req)
	failsAs(t, err, connector.ClassUnsupported, "only for pages")
	req.Account = myPage
	_, err = f.Subscribe(t.Context(), req)
	failsAs(t, err, connector.ClassInvalid, optionApplicationID)

	req.Session.App.Options = map[string]string{optionApplicationID: "555"}
	f.on("/rest/eventSubscriptions/", reply(204, ""), reply(404, ""))
	must(f.Subscribe(t.Context(), req))(t)
	equalJSON(t, f.last().body, `{"webhook":"https://example.com/hook"}`)
	must(f.Unsubscribe(t.Context(), req))(t)
	equal(t, f.lines(), []string{"PUT " + key, "DELETE " + key})
}
