package sim

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"net/url"
	"strings"
	"unicode/utf8"
)

const (
	jsonType = "application/json"
	formType = "application/x-www-form-urlencoded"
	idHeader = "X-Restli-Id"

	maxBody    = 1 << 20
	maxURL     = 8 << 10
	maxQuery   = 4 << 10
	maxSegment = 4 << 10
	maxHead    = 28 << 10
)

// call is a request, read in full and taken out of its tunnel. It can outlive
// its connection, which is what a late commit needs.
type call struct {
	origin      string
	method      string
	path        string // as sent, still escaped
	query       string
	header      http.Header
	contentType string
	body        []byte
	file        *blob // in place of body, for an upload
	tunnelled   bool

	// Set for calls to the API, as they are routed.
	token  *accessToken
	name   string // as in a 403: resource.METHOD.version
	keys   []value
	params map[string]value
}

func (c *call) isUpload() bool {
	return strings.HasPrefix(c.path, "/dms-uploads/") || strings.HasPrefix(c.path, "/mediaUpload/")
}

func (c *call) isOAuth() bool { return strings.HasPrefix(c.path, "/oauth/") }

func (c *call) plainPath() string {
	if plain, err := url.PathUnescape(c.path); err == nil {
		return plain
	}
	return c.path
}

func (s *Sim) readCall(r *http.Request) (*call, *reply) {
	c := &call{
		origin: "http://" + r.Host, method: r.Method,
		path: r.URL.EscapedPath(), query: r.URL.RawQuery, header: r.Header.Clone(),
	}
	if r.TLS != nil {
		c.origin = "https://" + r.Host
	}
	// A type that does not parse counts as none.
	contentType, typeParams, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	c.contentType = contentType
	if c.oversized() {
		return c, statusError(http.StatusRequestURITooLong)
	}
	var err error
	if c.isUpload() {
		c.file, err = s.spool(http.MaxBytesReader(nil, r.Body, maxVideoBytes))
	} else {
		c.body, err = io.ReadAll(http.MaxBytesReader(nil, r.Body, maxBody))
	}
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return c, statusError(http.StatusRequestEntityTooLarge)
	}
	if err == nil {
		err = c.untunnel(typeParams["boundary"])
	}
	if err != nil {
		return c, illegal("Cannot read the request: %v", err)
	}
	return c, nil
}

func (c *call) oversized() bool {
	size := len(c.origin) + len(c.path) + len(c.query)
	if size > maxURL || len(c.query) > maxQuery {
		return true
	}
	for segment := range strings.SplitSeq(c.path, "/") {
		if len(segment) > maxSegment {
			return true
		}
	}
	for name, values := range c.header {
		for _, v := range values {
			size += len(name) + len(v)
		}
	}
	return size > maxHead
}

// untunnel turns a POST with X-HTTP-Method-Override into the call it stands for.
func (c *call) untunnel(boundary string) error {
	method := c.header.Get("X-HTTP-Method-Override")
	if method == "" {
		return nil
	}
	if c.method != http.MethodPost {
		return errors.New("X-HTTP-Method-Override needs POST")
	}
	c.method, c.tunnelled = strings.ToUpper(method), true
	body, shape := c.body, c.contentType
	c.body, c.contentType = nil, ""
	addQuery := func(q []byte) { c.query = strings.Trim(c.query+"&"+strings.TrimSpace(string(q)), "&") }
	if shape == formType {
		addQuery(body)
		return nil
	}
	if shape != "multipart/mixed" {
		return errors.New("a tunnelled request must be a form or multipart/mixed")
	}
	parts := multipart.NewReader(bytes.NewReader(body), boundary)
	for {
		part, err := parts.NextPart()
		if errors.Is(err, io.EOF) && errors.Unwrap(err) == nil { // a body that ends too early wraps io.EOF
			return nil
		}
		if err != nil {
			return err
		}
		data, err := io.ReadAll(part)
		if err != nil {
			return err
		}
		switch kind, _, _ := mime.ParseMediaType(part.Header.Get("Content-Type")); kind {
		case formType:
			addQuery(data)
		case jsonType:
			c.body, c.contentType = data, jsonType
		default:
			return errors.New("each part must be a form or JSON")
		}
	}
}

// decode reads the JSON body. Like LinkedIn, it refuses fields that the schema lacks.
func (c *call) decode(into any) *reply {
	if c.contentType != jsonType && c.contentType != "" {
		return statusError(http.StatusUnsupportedMediaType)
	}
	if !json.Valid(c.body) || !utf8.Valid(c.body) {
		return illegal("Error parsing request body to json")
	}
	if err := decodeStrict(c.body, into); err != nil {
		return unprocessable("ERROR :: %v", err)
	}
	return nil
}

func decodeStrict(data []byte, into any) error {
	dec := json.NewDecoder(bytes.NewReader(data))
	dec.DisallowUnknownFields()
	return dec.Decode(into)
}

func (c *call) param(name string) string { return c.params[name].text }

func (c *call) denied() *reply { return forbidden("Not enough permissions to access: " + c.name) }
