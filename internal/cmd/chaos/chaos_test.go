//go:build unix

package main

import (
	"errors"
	"io"
	"math"
	"strings"
	"testing"

	"github.com/postern/postern/internal/rig"
	"github.com/postern/postern/internal/storage/pgtest"
)

func TestShortRuns(t *testing.T) {
	bin := t.TempDir()
	if err := rig.Build(t.Context(), bin); err != nil {
		t.Fatal(err)
	}
	for name, blows := range map[string]string{"resend": "6", "several": "5"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			chosen, err := parse([]string{"-scenario", name, "-posts", "800", "-blows", blows}, io.Discard)
			if err != nil {
				t.Fatal(err)
			}
			r, err := chosen[0].run(t.Context(), bin, t.TempDir())
			pgtest.Require(t, err)
			t.Log("\n", r)
			if err := chosen[0].check(r); err != nil {
				t.Error(err)
			}
		})
	}
}

func TestAQuarterOfCreatesFail(t *testing.T) {
	var total float64
	for _, f := range createFaults {
		total += f.share
	}
	if math.Abs(total-0.25) > 1e-9 {
		t.Errorf("the faults' shares add up to %v", total)
	}
}

func TestTheGuardCanBeTakenOut(t *testing.T) {
	_, source, err := readGuardFile(t.Context())
	patched, patchErr := unguard(source)
	if err := errors.Join(err, patchErr); err != nil || patched == source {
		t.Fatalf("nothing was patched: %v", err)
	}
	if _, err := unguard(strings.ReplaceAll(source, "doubt()", "renamed()")); err == nil || !strings.Contains(err.Error(), "no longer applies") {
		t.Errorf("with the guard renamed: got %v", err)
	}
}

func TestBadFlags(t *testing.T) {
	for args, want := range map[string]string{
		"-scenario nope":       `there is no scenario "nope"`,
		"resend":               "choose a scenario with -scenario",
		"-posts 100":           "100 posts cannot carry 60 blows",
		"-posts 100 -blows -1": "give at least 1 blow",
		"-posts many":          `invalid value "many"`,
	} {
		if _, err := parse(strings.Fields(args), io.Discard); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", args, err, want)
		}
	}
}
