package linkedin

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/plugin/linkedin/internal/restli"
)

// rawCall is the request of [Connector.Call].
type rawCall struct {
	Method    string          `json:"method"`
	Resource  string          `json:"resource"`
	ID        json.RawMessage `json:"id"`
	Name      string          `json:"name"`
	Query     json.RawMessage `json:"query"`
	Body      json.RawMessage `json:"body"`
	Versioned *bool           `json:"versioned"`
}

// Call makes any Rest.li request, and gives the answer whatever its status,
// unless the token needs renewing first.
func (c *Connector) Call(ctx context.Context, req connector.CallRequest) (connector.CallResult, error) {
	root, request, err := parseCall(req.Request)
	if err != nil {
		return connector.CallResult{}, connector.Errorf(connector.ClassInvalid, "%v", err)
	}
	writes := request.Method.Verb() != http.MethodGet
	if req.ReadOnly && writes {
		return connector.CallResult{}, connector.Errorf(connector.ClassForbidden,
			"%s could change something, and only reads are allowed here", strings.ToLower(string(request.Method)))
	}
	cl := c.client(req.Session)
	a, err := cl.send(ctx, root, request)
	if err != nil {
		return connector.CallResult{}, err
	}
	if err := cl.staleToken(a); err != nil {
		return connector.CallResult{}, err
	}
	if a.bodyErr != nil {
		e := connector.Errorf(connector.ClassTransient, "LinkedIn answered %d, but the body cannot be read: %s", a.StatusCode, cl.quote(a.bodyErr.Error()))
		e.MaybeApplied, e.RequestID = writes, cl.requestID(a)
		if errors.Is(a.bodyErr, errTooLarge) {
			refine(e, connector.ClassInvalid, `ask for less, with "count" or "fields"`)
		}
		return connector.CallResult{}, e
	}
	return cl.callResult(a), nil
}

// staleToken gives an error for a 401 that a new token would cure, so that the
// host gets one and calls again. Any other 401 is the caller's to see.
func (c *client) staleToken(a answer) error {
	renewable := c.session.Token.Refresh != "" || !isMember(c.session.Account)
	if a.StatusCode != http.StatusUnauthorized || !renewable || !readRefusal(a.body).blamesToken() {
		return nil
	}
	if e := c.apiError(a, time.Now()); e.Class == connector.ClassAuth {
		return e
	}
	return nil
}

// callResult hides whole secrets only, and changes nothing else: it is data.
func (c *client) callResult(a answer) connector.CallResult {
	var pairs []string
	for _, secret := range c.secrets() {
		inJSON := strings.Trim(string(marshal(secret)), `"`)
		pairs = append(pairs, secret, redacted, inJSON, redacted, strings.ReplaceAll(inJSON, "/", `\/`), redacted)
	}
	hide := strings.NewReplacer(pairs...).Replace

	result := connector.CallResult{Status: a.StatusCode, Headers: map[string]string{}}
	for name, values := range a.Header {
		if name != "Set-Cookie" {
			result.Headers[strings.ToLower(name)] = strings.ToValidUTF8(hide(strings.Join(values, ", ")), "\uFFFD")
		}
	}
	switch body := hide(string(a.body)); {
	case strings.TrimSpace(body) == "":
		result.Body = json.RawMessage("null")
	case json.Valid([]byte(body)):
		result.Body = json.RawMessage(body)
	default:
		result.Body = marshal(body)
	}
	return result
}

func parseCall(raw json.RawMessage) (root base, r restli.Request, err error) {
	var call rawCall
	if err := unmarshalStrict(raw, &call); err != nil {
		return "", r, fmt.Errorf("the request has the fields method, resource, id, name, query, body and versioned: %w", err)
	}
	r.Method = restli.Method(strings.ToUpper(strings.ReplaceAll(call.Method, "-", "_")))
	if r.Method.Verb() == "" {
		return "", r, fmt.Errorf("method %.40q is not one of get, get_all, finder, create, update, partial_update, delete, action, "+
			"batch_get, batch_finder, batch_create, batch_update, batch_partial_update and batch_delete", call.Method)
	}
	if r.Path, err = parseResource(call.Resource); err != nil {
		return "", r, err
	}
	if r.Query, err = parseQuery(call.Query); err != nil {
		return "", r, fmt.Errorf("query: %w", err)
	}
	root = rest
	if call.Versioned != nil && !*call.Versioned {
		root = v2
	}
	err = cmp.Or(call.applyID(&r), call.applyName(&r), call.applyBody(&r))
	return root, r, err
}

func given(raw json.RawMessage) bool { return len(raw) > 0 && !bytes.Equal(raw, []byte("null")) }

var resourceName = regexp.MustCompile(`^[A-Za-z][\w-]*$`)

// parseResource reads a path such as socialActions/urn:li:share:7001/comments,
// whose keys may be encoded already. Each segment is encoded anew, so nothing
// in it can reach another origin, or leave the API's root.
func parseResource(resource string) ([]restli.Value, error) {
	bad := fmt.Errorf(`resource %.80q is not a name such as "posts", or a path such as "socialActions/KEY/comments"; parameters go in query`, resource)
	segments := strings.Split(strings.TrimPrefix(resource, "/"), "/")
	if !resourceName.MatchString(segments[0]) || strings.ContainsAny(resource, `?#\`) || slices.Contains(segments, "") {
		return nil, bad
	}
	if segments[0] == "rest" || segments[0] == "v2" {
		return nil, fmt.Errorf("leave %q out of resource; versioned chooses between /rest and /v2", segments[0])
	}
	path := restli.Path(segments...)
	for i, segment := range segments {
		if segment[0] != '(' && !strings.Contains(segment, "%") {
			continue
		}
		key, err := restli.Decode(segment)
		if err != nil {
			return nil, fmt.Errorf("resource has a malformed key: %w", err)
		}
		if s, ok := key.(restli.String); ok && strings.ContainsAny(string(s), `/\`) {
			return nil, bad
		}
		path[i] = key
	}
	return path, nil
}

func parseQuery(raw json.RawMessage) ([]restli.Field, error) {
	if !given(raw) {
		return nil, nil
	}
	value, err := restli.FromJSON(raw)
	if err != nil {
		return nil, err
	}
	query, ok := value.(restli.Record)
	if !ok {
		return nil, errors.New("it must be a JSON object")
	}
	for i, f := range query {
		switch f.Name {
		case "q", "bq", "action": // they would change the method behind ReadOnly's back
			return nil, fmt.Errorf("leave out %q; name the finder or action in name", f.Name)
		case "fields", "projection":
			if query[i].Value, err = projection(f.Value); err != nil {
				return nil, fmt.Errorf("%s %w", f.Name, err)
			}
		}
	}
	return query, nil
}

func projection(v restli.Value) (restli.Projection, error) {
	list, ok := v.(restli.List)
	if !ok {
		list = restli.List{v}
	}
	names := make([]string, len(list))
	for i, item := range list {
		name, ok := item.(restli.String)
		if !ok {
			return "", errors.New("must be a string, or a list of strings")
		}
		names[i] = string(name)
	}
	return restli.Projection(strings.Join(names, ",")), nil
}

func (call rawCall) applyID(r *restli.Request) error {
	batch := slices.Contains([]restli.Method{restli.BatchGet, restli.BatchUpdate, restli.BatchPartialUpdate, restli.BatchDelete}, r.Method)
	inQuery := slices.ContainsFunc(r.Query, func(f restli.Field) bool { return f.Name == "ids" })
	if !given(call.ID) {
		if batch && !inQuery {
			return fmt.Errorf("%s needs id, as a list of keys", call.Method)
		}
		return nil
	}
	id, err := restli.FromJSON(call.ID)
	if err != nil {
		return fmt.Errorf("id: %w", err)
	}
	switch _, isList := id.(restli.List); {
	case batch && (!isList || inQuery):
		return fmt.Errorf("%s takes its keys once, as a list in id", call.Method)
	case batch:
		r.Query = slices.Insert(r.Query, 0, restli.Field{Name: "ids", Value: id})
	case isList:
		return fmt.Errorf("%s takes one key in id; a list needs a batch method", call.Method)
	default:
		r.Path = append(r.Path, id)
	}
	return nil
}

func (call rawCall) applyName(r *restli.Request) error {
	r.Name = call.Name
	switch needed := r.Method.NameParam() != ""; {
	case needed && call.Name == "":
		return fmt.Errorf("%s needs name, to say which one", call.Method)
	case !needed && call.Name != "":
		return fmt.Errorf("%s takes no name; that is for finder, batch_finder and action", call.Method)
	}
	return nil
}

func (call rawCall) applyBody(r *restli.Request) error {
	verb := r.Method.Verb()
	switch takes := verb == http.MethodPost || verb == http.MethodPut; {
	case takes && given(call.Body):
		r.Body = call.Body
	case r.Method == restli.Action:
		r.Body = []byte("{}")
	case takes:
		return fmt.Errorf("%s needs body", call.Method)
	case given(call.Body):
		return fmt.Errorf("%s takes no body", call.Method)
	}
	return nil
}
