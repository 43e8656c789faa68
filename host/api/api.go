// Package api holds the JSON types of Postern's HTTP API. The host, its
// OpenAPI document and the Go client are all built from them.
//
// Types gain fields over time and never lose one, so write struct literals with
// field names. In a patch, a nil field stays as it is and a pointer to a zero
// value clears it.
package api

import "strings"

// List is one page of a collection.
type List[T any] struct {
	Items []T    `json:"items"`
	Next  string `json:"next" doc:"The cursor for the next page; empty on the last."`
}

// Page selects a page of a list.
type Page struct {
	Limit  int    `query:"limit" minimum:"0" maximum:"1000" doc:"How many items to return; 100 if unset."`
	Cursor string `query:"cursor" doc:"The next of the page before."`
}

// Problem is an RFC 9457 problem document, which is how every error is answered.
type Problem struct {
	Type   string       `json:"type,omitempty"`
	Title  string       `json:"title"`
	Status int          `json:"status"`
	Detail string       `json:"detail" doc:"What happened and what to do."`
	Errors []FieldError `json:"errors,omitempty"`
}

func (p *Problem) Error() string {
	if p.Detail == "" {
		return strings.ToLower(p.Title)
	}
	return p.Detail
}

// FieldError is what is wrong with one field of a request.
type FieldError struct {
	Field   string `json:"field" example:"media[0].alt"`
	Message string `json:"message"`
}

// TenantHeader names the tenant, by id or name, that the admin key acts for.
// Without it the admin key acts for the tenant "default".
const TenantHeader = "Postern-Tenant"
