package api

import (
	"encoding/json"
	"time"
)

// ErrorCode says why a job was given up.
type ErrorCode string

// The error codes.
const (
	CodeValidation     ErrorCode = "VALIDATION_ERROR"
	CodeMediaFailed    ErrorCode = "MEDIA_FAILED"
	CodeDuplicate      ErrorCode = "DUPLICATE_CONTENT"
	CodeAuth           ErrorCode = "UNRETRYABLE_AUTH"
	CodeNotFound       ErrorCode = "NOT_FOUND"
	CodeTimeout        ErrorCode = "TIMEOUT_EXHAUSTED"
	CodeServerError    ErrorCode = "SERVER_ERROR_EXHAUSTED"
	CodeOutcomeUnknown ErrorCode = "OUTCOME_UNKNOWN"
	CodeRateLimit      ErrorCode = "RATE_LIMIT_EXHAUSTED"
	CodeExpired        ErrorCode = "EXPIRED"
	CodeDelivery       ErrorCode = "DELIVERY_EXHAUSTED"
)

// DeadLetter is a job that was given up. It stays until a person deals with it.
type DeadLetter struct {
	ID           string          `json:"id"`
	JobID        string          `json:"job_id"`
	PostID       string          `json:"post_id"`
	TenantID     string          `json:"tenant_id"`
	ConnectionID string          `json:"connection_id"`
	Platform     string          `json:"platform"`
	Action       string          `json:"action"`
	Payload      json.RawMessage `json:"payload" doc:"What the job was to send. Never a secret."`
	ErrorCode    ErrorCode       `json:"error_code"`
	ErrorMessage string          `json:"error_message"`
	RetryCount   int             `json:"retry_count" doc:"The attempts made, the first included."`
	FirstAttempt time.Time       `json:"first_attempt"`
	LastAttempt  time.Time       `json:"last_attempt"`
	Reason       string          `json:"reason" doc:"Why Postern stopped trying."`
}

// DeadLetterFilter selects dead letters, which are listed oldest first.
type DeadLetterFilter struct {
	Page
	Connection string    `query:"connection"`
	Post       string    `query:"post"`
	Action     string    `query:"action"`
	ErrorCode  ErrorCode `query:"error_code"`
}

// Replay runs a dead letter's job again.
type Replay struct {
	Force bool `json:"force,omitempty" doc:"Needed where the outcome is unknown, since it may publish twice."`
}

// Replayed names the job that took a dead letter's place.
type Replayed struct {
	ID     string `json:"id" doc:"The dead letter, which is now gone."`
	JobID  string `json:"job_id"`
	PostID string `json:"post_id"`
}
