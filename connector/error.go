package connector

import (
	"errors"
	"fmt"
	"time"
)

// Class tells the host what to do about an error.
type Class string

// The classes of error.
const (
	// ClassInvalid is a request that will never be accepted.
	ClassInvalid Class = "invalid"
	// ClassNotReady is media that the platform is still processing.
	ClassNotReady Class = "not_ready"
	// ClassMediaFailed is media that the platform could not process.
	ClassMediaFailed Class = "media_failed"
	// ClassDuplicate is a post that the platform already has.
	ClassDuplicate Class = "duplicate"
	// ClassAuth is a token that is dead.
	ClassAuth Class = "auth"
	// ClassBadClient is an app whose client id or secret is refused.
	ClassBadClient Class = "bad_client"
	// ClassForbidden is a live token that may not make this call.
	ClassForbidden Class = "forbidden"
	// ClassNotFound is a post or other thing that is not there.
	ClassNotFound Class = "not_found"
	// ClassTimeout is the platform giving up on a request before it had all
	// of it. A deadline that passes on our side is ClassTransient.
	ClassTimeout Class = "timeout"
	// ClassTransient is a fault that may be gone on the next try.
	ClassTransient Class = "transient"
	// ClassRateLimited is a short-term limit.
	ClassRateLimited Class = "rate_limited"
	// ClassQuota is an allowance that is spent until RetryAt.
	ClassQuota Class = "quota"
	// ClassMisconfigured is a plugin setting that the operator must change.
	ClassMisconfigured Class = "misconfigured"
	// ClassUnreachable means that no connection could be made, so that
	// nothing was sent.
	ClassUnreachable Class = "unreachable"
	// ClassUnsupported is something that this platform, or a token with
	// these scopes, cannot do.
	ClassUnsupported Class = "unsupported"
)

// QuotaScope says whose quota is spent.
type QuotaScope string

// The scopes of a quota.
const (
	// QuotaConnection is the token's owner's, and the default.
	QuotaConnection QuotaScope = ""
	// QuotaAccount is that of the one account that the call was for.
	QuotaAccount QuotaScope = "account"
	// QuotaApp is that of the whole app.
	QuotaApp QuotaScope = "app"
)

// Error is a failure that the connector has classified.
type Error struct {
	Class Class
	// Message says what happened and what to do. It never holds a secret.
	Message string
	// MaybeApplied means that the platform may have carried out the request
	// all the same, as after a 5xx, a timeout or a broken connection.
	MaybeApplied bool
	// RetryAt is the earliest time that the platform allows another try.
	RetryAt time.Time
	// RequestID is the platform's id for the request, for its support.
	RequestID string
	// Existing is the post that a ClassDuplicate names, if it names one.
	Existing RemotePost
	// Quota is the scope of a ClassQuota.
	Quota QuotaScope
}

func (e *Error) Error() string { return e.Message }

// Errorf makes an error for a request that was certainly not applied.
func Errorf(class Class, format string, args ...any) *Error {
	return &Error{Class: class, Message: fmt.Sprintf(format, args...)}
}

// Classify returns the [Error] in err's chain, or nil if err is nil. An error
// that no one classified is transient and may have been applied.
func Classify(err error) *Error {
	if err == nil {
		return nil
	}
	if e, ok := errors.AsType[*Error](err); ok && e.Class != "" {
		return e
	}
	return &Error{Class: ClassTransient, Message: err.Error(), MaybeApplied: true}
}
