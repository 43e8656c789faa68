package restli

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net/http"
	"slices"
)

// Method is a Rest.li method, as the X-RestLi-Method header names it.
type Method string

// The methods.
const (
	Get                Method = "GET"
	GetAll             Method = "GET_ALL"
	BatchGet           Method = "BATCH_GET"
	Finder             Method = "FINDER"
	BatchFinder        Method = "BATCH_FINDER"
	Create             Method = "CREATE"
	BatchCreate        Method = "BATCH_CREATE"
	Update             Method = "UPDATE"
	BatchUpdate        Method = "BATCH_UPDATE"
	PartialUpdate      Method = "PARTIAL_UPDATE"
	BatchPartialUpdate Method = "BATCH_PARTIAL_UPDATE"
	Delete             Method = "DELETE"
	BatchDelete        Method = "BATCH_DELETE"
	Action             Method = "ACTION"
)

// Verb is the HTTP method that carries m, or "" if m is not a Rest.li method.
func (m Method) Verb() string {
	switch m {
	case Get, GetAll, BatchGet, Finder, BatchFinder:
		return http.MethodGet
	case Create, BatchCreate, PartialUpdate, BatchPartialUpdate, Action:
		return http.MethodPost
	case Update, BatchUpdate:
		return http.MethodPut
	case Delete, BatchDelete:
		return http.MethodDelete
	}
	return ""
}

// NameParam is the parameter that names m's finder or action, if it has one.
func (m Method) NameParam() string {
	switch m {
	case Finder:
		return "q"
	case BatchFinder:
		return "bq"
	case Action:
		return "action"
	}
	return ""
}

// LinkedIn answers 414 past 4 KB of query or path segment, or 8 KB of URL.
const (
	maxQuery   = 4000
	maxSegment = 4096
	maxURL     = 8000
)

const (
	formType = "application/x-www-form-urlencoded"
	jsonType = "application/json"
)

// Request is one call to a resource.
type Request struct {
	Method Method
	// Path is the resource's name, then any keys and sub-resources.
	Path []Value
	// Name is the finder or the action.
	Name  string
	Query []Field
	// Body is JSON, or nil.
	Body []byte
}

// Path is a [Request.Path] in which every key is a string.
func Path(segments ...string) []Value { return Strings(segments...) }

// HTTP builds the request under base, which has no trailing slash. A query too
// long for a URL is tunnelled: it travels in the body of a POST.
func (r Request) HTTP(ctx context.Context, base string) (*http.Request, error) {
	target := base
	for _, v := range r.Path {
		segment := Encode(v)
		if segment == "." || segment == ".." {
			return nil, fmt.Errorf("%q cannot be a resource or a key", segment)
		}
		if len(segment) > maxSegment {
			return nil, fmt.Errorf("a key is %d bytes once encoded; LinkedIn allows %d", len(segment), maxSegment)
		}
		target += "/" + segment
	}
	if len(target) > maxURL {
		return nil, fmt.Errorf("the URL is %d bytes without its query; LinkedIn allows %d", len(target), maxURL)
	}

	verb, query, body, contentType := r.Method.Verb(), r.query(), r.Body, jsonType
	tunnelled := len(query) > maxQuery || len(target)+len(query) > maxURL
	switch {
	case tunnelled && body == nil:
		verb, body, contentType = http.MethodPost, query, formType
	case tunnelled:
		verb = http.MethodPost
		body, contentType = mixed(query, body)
	case len(query) > 0:
		target += "?" + string(query)
	}

	req, err := http.NewRequestWithContext(ctx, verb, target, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	req.Header.Set("X-Restli-Protocol-Version", "2.0.0")
	req.Header.Set("X-Restli-Method", string(r.Method))
	if body != nil {
		req.Header.Set("Content-Type", contentType)
	}
	if tunnelled {
		req.Header.Set("X-Http-Method-Override", r.Method.Verb())
	}
	return req, nil
}

func (r Request) query() []byte {
	fields := r.Query
	if param := r.Method.NameParam(); param != "" {
		fields = append([]Field{Pair(param, r.Name)}, fields...)
	}
	var b []byte
	for i, f := range fields {
		if i > 0 {
			b = append(b, '&')
		}
		b = f.Value.appendTo(append(appendEscaped(b, f.Name, ""), '='))
	}
	return b
}

// mixed joins a query and a JSON body as multipart/mixed. The boundary is a
// hash of the two, so that neither can contain it.
func mixed(query, body []byte) (joined []byte, contentType string) {
	sum := sha256.Sum256(slices.Concat(query, body))
	boundary := hex.EncodeToString(sum[:16])
	const part = "--%s\r\nContent-Type: %s\r\n\r\n%s\r\n"
	joined = fmt.Appendf(joined, part, boundary, formType, query)
	joined = fmt.Appendf(joined, part, boundary, jsonType, body)
	return fmt.Appendf(joined, "--%s--", boundary), "multipart/mixed; boundary=" + boundary
}
