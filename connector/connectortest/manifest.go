package connectortest

import (
	"maps"
	"regexp"
	"slices"

	"github.com/postern/postern/connector"
)

// A name becomes part of a file name, a TOML key and an environment variable.
var validName = regexp.MustCompile(`^[a-z0-9][a-z0-9_-]*$`)

func checkManifest(r *rig) error {
	var f findings
	m := r.manifest
	if !validName.MatchString(m.Name) {
		f.addf("Manifest.Name is %q; use lower-case letters, digits, - and _", m.Name)
	}
	if m.Title == "" || m.Version == "" {
		f.addf("the manifest needs a Title and a Version")
	}

	settings := checkSettings(&f, "Settings", m.Settings)
	checkSettings(&f, "AppOptions", m.AppOptions)
	for _, name := range slices.Sorted(maps.Keys(r.Settings(r.front.url))) {
		if !settings[name] {
			f.addf("the suite sets %q, which is not in Manifest.Settings, so the host would refuse it", name)
		}
	}

	profiles := make(map[string]bool)
	for _, p := range m.Profiles {
		if p.Name == "" || profiles[p.Name] {
			f.addf("Manifest.Profiles: the name %q is empty or repeated", p.Name)
		}
		profiles[p.Name] = true
	}
	for _, b := range m.Budgets {
		if b.Requests <= 0 || b.Per <= 0 {
			f.addf("Manifest.Budgets: %d requests per %s allows nothing", b.Requests, b.Per)
		}
	}
	if m.ResendWindow < 0 {
		f.addf("Manifest.ResendWindow is negative; zero means that the host never resends")
	}

	units := []connector.TextUnit{connector.UTF16Units, connector.CodePoints, connector.Graphemes}
	if m.Limits.TextLength > 0 && !slices.Contains(units, m.Limits.TextUnit) {
		f.addf("Limits.TextUnit is %q; use one of %q", m.Limits.TextUnit, units)
	}
	if (m.Limits.Media > 0) != (len(m.Limits.MediaTypes) > 0) {
		f.addf("set both Limits.Media and Limits.MediaTypes, or neither")
	}
	return f.err()
}

func checkSettings(f *findings, field string, settings []connector.Setting) map[string]bool {
	names := make(map[string]bool)
	for _, s := range settings {
		if !validName.MatchString(s.Name) || names[s.Name] {
			f.addf("Manifest.%s: the name %q is repeated, or is not in lower case", field, s.Name)
		}
		if s.Help == "" {
			f.addf("Manifest.%s: %q has no Help", field, s.Name)
		}
		names[s.Name] = true
	}
	return names
}

func checkCapabilities(r *rig) error {
	var f findings
	implemented := connector.Capabilities(r.conn)
	for _, c := range r.manifest.Capabilities {
		if !slices.Contains(implemented, c) {
			f.addf("the manifest declares %q, but the connector does not implement its interface", c)
		}
	}
	if r.manifest.Limits.CommentLength > 0 && !r.manifest.Can(connector.CanComment) {
		f.addf("Limits.CommentLength offers comments, but the capability %q is missing", connector.CanComment)
	}
	return f.err()
}
