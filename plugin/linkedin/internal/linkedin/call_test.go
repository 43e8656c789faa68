package linkedin

import (
	"strings"
	"testing"

	"github.com/postern/postern/connector"
)

func call(t *testing.T, c *Connector, request string, readOnly bool) (connector.CallResult, error) {
	return c.Call(t.Context(), connector.CallRequest{Session: member, Request: []byte(request), ReadOnly: readOnly})
}

func TestCallEveryMethod(t *testing.T) {
	f := newFake(t)
	f.on("/{root}/", reply(200, `{}`))
	for _, tc := range []struct{ method, rest, want string }{
		{"get", `"id":9223372036854775807`, "GET /rest/things/9223372036854775807"},
		{"GET", `"versioned":false,"query":{"projection":"(id,owner~(*))"}`, "GET /v2/things?projection=(id,owner~(*))"},
		{"get_all", `"query":{"start":10,"count":5,"fields":["id","baz:($*:(a&b))"]}`, "GET /rest/things?start=10&count=5&fields=id,baz:($*:(a%26b))"},
		{"batch-get", `"id":["urn:li:a:1",{"b":1,"a":""}]`, "GET /rest/things?ids=List(urn%3Ali%3Aa%3A1,(b:1,a:''))"},
		{"finder", `"name":"search","query":{"s":{"v":["a b"]}}`, "GET /rest/things?q=search&s=(v:List(a%20b))"},
		{"batch_finder", `"name":"near","id":null`, "GET /rest/things?bq=near"},
		{"create", `"body":{}`, "POST /rest/things"},
		{"batch_create", `"body":{"elements":[]}`, "POST /rest/things"},
		{"update", `"id":{"a":"x/y","b":2},"body":{}`, "PUT /rest/things/(a:x%2Fy,b:2)"},
		{"batch_update", `"id":[1],"body":{}`, "PUT /rest/things?ids=List(1)"},
		{"partial_update", `"id":1,"body":{}`, "POST /rest/things/1"},
		{"batch_partial_update", `"id":[1],"body":{}`, "POST /rest/things?ids=List(1)"},
		{"delete", `"id":1`, "DELETE /rest/things/1"},
		{"batch_delete", `"query":{"ids":[1,2]}`, "DELETE /rest/things?ids=List(1,2)"},
		{"action", `"name":"run"`, "POST /rest/things?action=run"},
	} {
		request := `{"resource":"things","method":"` + tc.method + `",` + tc.rest + `}`
		must(call(t, f.Connector, request, false))(t)
		equal(t, f.last().line, tc.want)
		equal(t, f.last().header.Get("X-RestLi-Method"), strings.ToUpper(strings.ReplaceAll(tc.method, "-", "_")))
		equal(t, f.last().header.Get("LinkedIn-Version") != "", strings.Contains(tc.want, "/rest/"))

		if _, err := call(t, f.Connector, request, true); strings.HasPrefix(tc.want, "GET") {
			equal(t, err, nil)
		} else {
			failsAs(t, err, connector.ClassForbidden)
		}
	}
}

func TestCallSubResource(t *testing.T) {
	f := newFake(t)
	f.on("GET /rest/", reply(200, `{}`))
	for _, resource := range []string{"socialActions/urn:li:share:1/comments", "/socialActions/urn%3Ali%3Ashare%3A1/comments"} {
		must(call(t, f.Connector, `{"method":"get_all","resource":"`+resource+`"}`, true))(t)
		equal(t, f.last().line, "GET /rest/socialActions/urn%3Ali%3Ashare%3A1/comments")
	}
}

func TestCallCannotLeaveTheAPI(t *testing.T) {
	f, elsewhere := newFake(t), newFake(t)
	host := strings.TrimPrefix(elsewhere.url, "http://")
	for _, resource := range []string{
		elsewhere.url, "//" + host, "@" + host, "../oauth", "a/../../oauth", "a/%2e%2e/b", "a/..%2F..%2Foauth", `a\\b`, "a?b", "a#b", "",
	} {
		_, err := call(t, f.Connector, `{"method":"get","resource":"`+resource+`"}`, false)
		failsAs(t, err, connector.ClassInvalid)
	}
	equal(t, append(f.lines(), elsewhere.lines()...), nil)
}

func TestMalformedCallsSayWhy(t *testing.T) {
	f := newFake(t)
	for fields, want := range map[string]string{
		`"method":"get","headers":{}`:               `unknown field "headers"`,
		`"method":"get","versioned":"no"`:           "versioned cannot be a JSON string",
		`"method":"patch"`:                          "partial_update",
		`"method":"finder"`:                         "needs name",
		`"method":"get","name":"x"`:                 "takes no name",
		`"method":"create"`:                         "needs body",
		`"method":"get","body":{}`:                  "takes no body",
		`"method":"batch_get"`:                      "needs id",
		`"method":"batch_get","id":1`:               "as a list",
		`"method":"get","id":[1]`:                   "batch method",
		`"method":"get","id":".."`:                  "cannot be a resource or a key",
		`"method":"get","query":[]`:                 "JSON object",
		`"method":"get","query":{"a":null}`:         "null",
		`"method":"get","query":{"action":"x"}`:     "in name",
		`"method":"get","query":{"fields":{"a":1}}`: "list of strings",
	} {
		_, err := call(t, f.Connector, `{"resource":"things",`+fields+`}`, false)
		failsAs(t, err, connector.ClassInvalid, want)
	}
}

func TestCallGivesAnyAnswerWithoutSecrets(t *testing.T) {
	f := newFake(t)
	f.on("POST /rest/things",
		reply(403, `{"id":9007199254740993,"echo":"`+strings.ReplaceAll(aToken, "/", `\/`)+`"}`, "X-Echo", aToken, "Set-Cookie", "a=b"),
		reply(502, "<html>"), reply(204, ""), reply(200, letters(maxAnswer+1)))
	const request = `{"method":"create","resource":"things","body":{"n":9007199254740993}}`
	got := must(call(t, f.Connector, request, false))(t)
	equal(t, f.last().body, `{"n":9007199254740993}`)
	equal(t, got.Status, 403)
	equal(t, string(got.Body), `{"id":9007199254740993,"echo":"[redacted]"}`)
	equal(t, []string{got.Headers["x-echo"], got.Headers["set-cookie"]}, []string{redacted, ""})

	equal(t, string(must(call(t, f.Connector, request, false))(t).Body), `"<html>"`)
	equal(t, string(must(call(t, f.Connector, request, false))(t).Body), `null`)
	_, err := call(t, f.Connector, request, false)
	failsAs(t, err, connector.ClassInvalid, "larger than 3 MB")
}

func TestCallAsksForANewTokenOnlyWhereOneWouldHelp(t *testing.T) {
	const expired = `{"serviceErrorCode":65602}`
	partner, application := admin, member
	partner.Token.Refresh, application.Account = "refresh-token", "urn:postern:linkedin:application:client"
	for name, tc := range map[string]struct {
		session connector.Session
		body    string
		renew   bool
	}{
		"a refresh token":  {partner, expired, true},
		"an application":   {application, expired, true},
		"no refresh token": {member, expired, false},
		"another cause":    {application, `{"message":"This resource needs a member"}`, false},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFake(t)
			f.on("GET /rest/things", reply(401, tc.body))
			got, err := f.Call(t.Context(), connector.CallRequest{Session: tc.session, Request: []byte(`{"method":"get","resource":"things"}`)})
			if tc.renew {
				failsAs(t, err, connector.ClassAuth)
			} else {
				equal(t, must(got, err)(t).Status, 401)
			}
		})
	}
}
