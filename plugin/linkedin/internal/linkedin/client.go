package linkedin

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/plugin/linkedin/internal/restli"
)

// maxAnswer bounds what is read of one answer. It leaves a raw call's result
// room in a gRPC message.
const maxAnswer = 3 << 20

// base is one of LinkedIn's two API roots.
type base string

const (
	rest base = "/rest" // needs a version header
	v2   base = "/v2"   // takes none
)

// client makes the requests of one call, for one connection.
type client struct {
	*settings
	http    *http.Client
	session connector.Session
	// transient holds secrets that the session does not, such as a code.
	transient []string
}

func (c *Connector) client(s connector.Session) *client {
	return &client{settings: c.settings.Load(), http: c.http, session: s}
}

// answer is a response whose body has been read, as far as it could be.
type answer struct {
	*http.Response
	body []byte
	// bodyErr is why body is incomplete. The status holds all the same.
	bodyErr error
}

func (a answer) ok() bool { return a.StatusCode/100 == 2 }

// requestID has both of the ids that LinkedIn's support asks for, where they differ.
func (c *client) requestID(a answer) string {
	uuid, id := a.Header.Get("X-Li-Uuid"), a.Header.Get("X-Li-Request-Id")
	if id == uuid {
		id = ""
	}
	return c.quote(strings.TrimSpace(uuid + " " + id))
}

// roundTrip fails only if there is no answer at all.
func (c *client) roundTrip(req *http.Request) (answer, error) {
	resp, err := connector.Do(c.http, req)
	if err != nil {
		e := connector.Classify(err)
		e.Message = c.quote(e.Message) // it can quote a malformed answer
		return answer{}, e
	}
	defer resp.Body.Close()
	a := answer{Response: resp}
	if resp.ContentLength != 0 {
		a.body, a.bodyErr = io.ReadAll(io.LimitReader(resp.Body, maxAnswer+1))
	}
	if len(a.body) > maxAnswer {
		a.bodyErr = errTooLarge
	}
	return a, nil
}

var errTooLarge = fmt.Errorf("it is larger than %d MB", maxAnswer>>20)

// send makes an API request and returns the answer, whatever its status.
func (c *client) send(ctx context.Context, root base, r restli.Request) (answer, error) {
	req, err := r.HTTP(ctx, c.apiURL+string(root))
	if err != nil {
		return answer{}, connector.Errorf(connector.ClassInvalid, "%v", err)
	}
	if root == rest {
		req.Header.Set("Linkedin-Version", c.version)
	}
	c.authorize(req)
	return c.roundTrip(req)
}

func (c *client) authorize(req *http.Request) {
	req.Header.Set("Authorization", "Bearer "+c.session.Token.Access)
}

// do makes an API request that has to succeed.
func (c *client) do(ctx context.Context, root base, r restli.Request) (answer, error) {
	a, err := c.send(ctx, root, r)
	if err == nil && !a.ok() {
		return a, c.apiError(a, time.Now())
	}
	return a, err
}

// fetch makes an API request and reads its JSON answer.
func fetch[T any](ctx context.Context, c *client, root base, r restli.Request) (T, error) {
	a, err := c.do(ctx, root, r)
	if err != nil {
		var zero T
		return zero, err
	}
	return decode[T](c, a)
}

func decode[T any](c *client, a answer) (T, error) {
	var v T
	if err := cmp.Or(a.bodyErr, json.Unmarshal(a.body, &v)); err != nil {
		e := connector.Errorf(connector.ClassTransient, "LinkedIn's answer cannot be read: %s", c.quote(err.Error()))
		e.RequestID = c.requestID(a)
		return v, e
	}
	return v, nil
}

// object is a JSON object written in place. Its keys are marshalled in order, so
// the same object always gives the same bytes.
type object map[string]any

// marshal is for this package's own types, none of which can fail to encode.
func marshal(v any) []byte {
	var b bytes.Buffer
	enc := json.NewEncoder(&b)
	enc.SetEscapeHTML(false)
	if err := enc.Encode(v); err != nil {
		panic(err)
	}
	return bytes.TrimSuffix(b.Bytes(), []byte("\n"))
}

// scalar is a value that LinkedIn writes as a string in one place and as a
// number in another.
type scalar string

func (s *scalar) UnmarshalJSON(data []byte) error {
	if data[0] == '"' || data[0] == 'n' {
		return json.Unmarshal(data, (*string)(s))
	}
	*s = scalar(data)
	return nil
}

// int is zero if s is not a whole number.
func (s scalar) int() int64 {
	n, err := strconv.ParseInt(string(s), 10, 64)
	if err != nil {
		return 0
	}
	return n
}
