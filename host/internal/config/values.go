package config

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/postern/postern/connector"
)

func parseText(text string) (string, error) { return text, nil }

func oneOf(choices ...string) func(string) (string, error) {
	return func(text string) (string, error) {
		if choice := strings.ToLower(text); slices.Contains(choices, choice) {
			return choice, nil
		}
		return "", fmt.Errorf("%q is not one of %s", text, strings.Join(choices, ", "))
	}
}

func between(least, most int) func(string) (int, error) {
	return func(text string) (int, error) {
		n, err := strconv.Atoi(text)
		if err != nil || n < least || n > most {
			return 0, fmt.Errorf("%q is not a whole number from %d to %d", text, least, most)
		}
		return n, nil
	}
}

func positive[T ~int64](parse func(string) (T, error)) func(string) (T, error) {
	return func(text string) (T, error) {
		value, err := parse(text)
		if err == nil && value == 0 {
			return 0, fmt.Errorf("%q is too small; it must be more than zero", text)
		}
		return value, err
	}
}

func optional[T any](parse func(string) (T, error)) func(string) (T, error) {
	return func(text string) (value T, err error) {
		if text == "" {
			return value, nil
		}
		return parse(text)
	}
}

func parseBool(text string) (bool, error) {
	value, err := strconv.ParseBool(text)
	if err != nil {
		return false, fmt.Errorf("%q is not true or false", text)
	}
	return value, nil
}

func parseFactor(text string) (float64, error) {
	factor, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(factor) || factor < 1 || factor > 100 {
		return 0, fmt.Errorf("%q is not a number from 1 to 100", text)
	}
	return factor, nil
}

func parseDuration(text string) (time.Duration, error) {
	d, err := time.ParseDuration(text)
	if err != nil {
		return 0, fmt.Errorf(`%q is not a duration; write a number with ms, s, m or h, such as "90s", or "168h" for 7 days`, text)
	}
	if d < 0 {
		return 0, fmt.Errorf("%q is negative", text)
	}
	return d, nil
}

func parseSize(text string) (int64, error) {
	size, err := humanize.ParseBytes(text)
	// The library drops commas, which would make "1,5GB" ten times too large.
	if err != nil || size > math.MaxInt64 || strings.Contains(text, ",") {
		return 0, fmt.Errorf(`%q is not a size, such as "100MB", "1.5GB" or "512MiB"`, text)
	}
	return int64(size), nil
}

func parseBudgets(text string) ([]connector.Budget, error) {
	budgets := []connector.Budget{}
	if strings.EqualFold(text, "off") {
		return budgets, nil
	}
	for part := range strings.SplitSeq(text, ",") {
		count, window, _ := strings.Cut(part, "/")
		requests, countErr := strconv.Atoi(strings.TrimSpace(count))
		per, windowErr := time.ParseDuration(strings.TrimSpace(window))
		if countErr != nil || windowErr != nil || requests <= 0 || per <= 0 {
			return nil, fmt.Errorf(`%q is not a rate, such as "300/1m", "300/1m,150/24h" or "off"`, text)
		}
		budgets = append(budgets, connector.Budget{Requests: requests, Per: per})
	}
	return budgets, nil
}

func parseSHA256(text string) (string, error) {
	if sum, err := hex.DecodeString(text); text != "" && (err != nil || len(sum) != sha256.Size) {
		return "", fmt.Errorf("%q is not a SHA-256, which is 64 hexadecimal digits", text)
	}
	return strings.ToLower(text), nil
}

func parseListen(text string) (string, error) {
	_, port, err := net.SplitHostPort(text)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil {
		return "", fmt.Errorf(`%q is not an address and port, such as "127.0.0.1:8470" or ":8470"`, text)
	}
	return text, nil
}

// parseBaseURL does not quote the value, which may hold a password.
func parseBaseURL(text string) (string, error) {
	if text == "" {
		return "", nil
	}
	u, err := url.Parse(text)
	if err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Hostname() == "" {
		return "", errors.New("it is not a URL that begins with https:// or http:// and names a host")
	}
	if u.User != nil || strings.ContainsAny(text, "?#") {
		return "", errors.New("the URL must have no user, query or fragment")
	}
	return strings.TrimRight(text, "/"), nil
}

// parseDatabaseURL shows neither the value nor the parser's error, which quotes
// it: in a malformed URL there is no telling which part is the password.
func parseDatabaseURL(text string) (string, error) {
	if text == "" {
		return "", nil
	}
	if !strings.HasPrefix(text, "postgres://") && !strings.HasPrefix(text, "postgresql://") {
		return "", errors.New("it is not a PostgreSQL URL, such as postgres://USER:PASSWORD@HOST:5432/DATABASE")
	}
	if _, err := url.Parse(text); err != nil {
		return "", errors.New("the URL is malformed; check the port, and percent-encode any of / ? # % or a space in the password")
	}
	return text, nil
}
