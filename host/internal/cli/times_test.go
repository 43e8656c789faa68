package cli

import (
	"testing"
	"testing/synctest"
	"time"
)

// In a bubble it is midnight UTC on 1 January 2000.

func TestBoundary(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for text, want := range map[string]string{
			"today":            "1999-12-31T05:00:00Z",
			"Tomorrow":         "2000-01-01T05:00:00Z",
			"2027-07-01":       "2027-07-01T04:00:00Z",
			"2027-07-01 09:30": "2027-07-01T13:30:00Z",
			"2h":               "1999-12-31T22:00:00Z",
			"-7d":              "1999-12-25T00:00:00Z",
			"+1w":              "2000-01-08T00:00:00Z",
		} {
			if got, err := new(run).boundary("from", text, "America/New_York"); err != nil || got.UTC().Format(time.RFC3339) != want {
				t.Errorf("%s gave %v, %v", text, got, err)
			}
		}
	})
}

func TestStampIsNeverEarly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for text, want := range map[string]string{"+2s": "2000-01-01T00:00:02Z", "+2.1s": "2000-01-01T00:00:03Z", "": ""} {
			if got, err := new(run).stamp("at", text, "UTC"); err != nil || got != want {
				t.Errorf("%q gave %q, %v", text, got, err)
			}
		}
	})
}

func TestStampKeepsNowOutOfTheFuture(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(250 * time.Millisecond)
		if got, err := new(run).stamp("at", "now", "UTC"); err != nil || got != "2000-01-01T00:00:00.25Z" {
			t.Errorf("got %q, %v", got, err)
		}
	})
}
