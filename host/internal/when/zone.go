// Package when turns the times that people write into instants. It never
// guesses: a time with no zone, or one that a clock change skips or repeats, is
// refused with the choices. Zone data is built in, for machines that have none.
//
// Errors are sentences for people. They name no field, which the caller adds.
package when

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"time"
	_ "time/tzdata"
)

// zoneName keeps out what the standard library would load from a machine's zone
// folder although it is no IANA name: "localtime", "right/UTC", "Asia//Tokyo".
var zoneName = regexp.MustCompile(`^[A-Z][\w+-]{0,31}(/[A-Z][\w+-]{0,31}){0,2}$`)

var zones sync.Map // name to *time.Location

// Zone returns the zone with an IANA name, such as Europe/Berlin. "Local" is
// refused, because it would mean something else on the next machine.
func Zone(name string) (*time.Location, error) {
	if name == "" {
		return nil, errors.New("a time zone is needed: give an IANA name such as Europe/Berlin or UTC")
	}
	if loc, ok := zones.Load(name); ok {
		return loc.(*time.Location), nil
	}
	if name != "Local" && zoneName.MatchString(name) {
		if loc, err := time.LoadLocation(name); err == nil {
			zones.Store(name, loc)
			return loc, nil
		}
	}
	return nil, fmt.Errorf("%.64q is not a time zone: give an IANA name such as Europe/Berlin or UTC", name)
}

// LocalZone returns the machine's zone, from TZ in environ or else from
// /etc/localtime. Where the zone's IANA name cannot be found, the result still
// keeps the right time, but is called "Local", which Zone refuses.
func LocalZone(environ []string) (*time.Location, error) {
	return localZone(environ, "/etc/localtime")
}

func localZone(environ []string, systemFile string) (*time.Location, error) {
	tz, set := "", false
	for _, entry := range environ {
		if value, ok := strings.CutPrefix(entry, "TZ="); ok {
			tz, set = strings.TrimPrefix(value, ":"), true
		}
	}
	if !set {
		if loc, err := zoneOfFile(systemFile); err == nil {
			return loc, nil
		}
		return time.Local, nil
	}
	if tz == "" {
		return time.UTC, nil
	}
	load := Zone
	if filepath.IsAbs(tz) {
		load = zoneOfFile
	}
	loc, err := load(tz)
	if err != nil {
		return nil, fmt.Errorf("the TZ environment variable cannot be used: %w", err)
	}
	return loc, nil
}

// zoneOfFile loads a zone file, named after the place in a zoneinfo folder where
// it lies or to which it links.
func zoneOfFile(path string) (*time.Location, error) {
	target, _ := os.Readlink(path) // Empty for a plain file.
	for _, candidate := range []string{path, target} {
		if _, name, ok := strings.Cut(filepath.ToSlash(candidate), "zoneinfo/"); ok {
			if loc, err := Zone(strings.TrimPrefix(name, "posix/")); err == nil {
				return loc, nil
			}
		}
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return time.LoadLocationFromTZData("Local", data)
}
