package wire

import (
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/internal/wire/pb"
)

func encodeManifest(m connector.Manifest) *pb.Manifest {
	return &pb.Manifest{
		Name:          m.Name,
		Title:         m.Title,
		Version:       m.Version,
		Capabilities:  each(m.Capabilities, func(c connector.Capability) string { return string(c) }),
		Settings:      each(m.Settings, encodeSetting),
		AppOptions:    each(m.AppOptions, encodeSetting),
		Profiles:      each(m.Profiles, encodeProfile),
		Pkce:          m.PKCE,
		Limits:        encodeLimits(m.Limits),
		Budgets:       each(m.Budgets, encodeBudget),
		ResendWindow:  durationpb.New(m.ResendWindow),
		Warnings:      m.Warnings,
		MetricsScopes: m.MetricsScopes,
	}
}

func decodeManifest(m *pb.Manifest) connector.Manifest {
	return connector.Manifest{
		Name:          m.GetName(),
		Title:         m.GetTitle(),
		Version:       m.GetVersion(),
		Capabilities:  decodeCapabilities(m.GetCapabilities()),
		Settings:      each(m.GetSettings(), decodeSetting),
		AppOptions:    each(m.GetAppOptions(), decodeSetting),
		Profiles:      each(m.GetProfiles(), decodeProfile),
		PKCE:          m.GetPkce(),
		Limits:        decodeLimits(m.GetLimits()),
		Budgets:       each(m.GetBudgets(), decodeBudget),
		ResendWindow:  m.GetResendWindow().AsDuration(),
		Warnings:      m.GetWarnings(),
		MetricsScopes: m.GetMetricsScopes(),
	}
}

func encodeSetting(s connector.Setting) *pb.Setting {
	return &pb.Setting{Name: s.Name, Default: s.Default, Help: s.Help, Required: s.Required}
}

func decodeSetting(s *pb.Setting) connector.Setting {
	return connector.Setting{
		Name:     s.GetName(),
		Default:  s.GetDefault(),
		Help:     s.GetHelp(),
		Required: s.GetRequired(),
	}
}

func encodeProfile(p connector.Profile) *pb.Profile {
	return &pb.Profile{Name: p.Name, Help: p.Help, Scopes: p.Scopes}
}

func decodeProfile(p *pb.Profile) connector.Profile {
	return connector.Profile{Name: p.GetName(), Help: p.GetHelp(), Scopes: p.GetScopes()}
}

func encodeBudget(b connector.Budget) *pb.Budget {
	return &pb.Budget{Requests: int64(b.Requests), Per: durationpb.New(b.Per)}
}

func decodeBudget(b *pb.Budget) connector.Budget {
	return connector.Budget{Requests: int(b.GetRequests()), Per: b.GetPer().AsDuration()}
}

func encodeLimits(l connector.Limits) *pb.Limits {
	return &pb.Limits{
		TextLength:    int64(l.TextLength),
		TextUnit:      string(l.TextUnit),
		CommentLength: int64(l.CommentLength),
		AltLength:     int64(l.AltLength),
		Media:         int64(l.Media),
		MediaTypes:    l.MediaTypes,
		PollOptions:   int64(l.PollOptions),
		PollDays:      each(l.PollDays, func(n int) int64 { return int64(n) }),
		Visibilities:  l.Visibilities,
		Links:         l.Links,
		Reshares:      l.Reshares,
	}
}

func decodeLimits(l *pb.Limits) connector.Limits {
	return connector.Limits{
		TextLength:    int(l.GetTextLength()),
		TextUnit:      connector.TextUnit(l.GetTextUnit()),
		CommentLength: int(l.GetCommentLength()),
		AltLength:     int(l.GetAltLength()),
		Media:         int(l.GetMedia()),
		MediaTypes:    l.GetMediaTypes(),
		PollOptions:   int(l.GetPollOptions()),
		PollDays:      each(l.GetPollDays(), func(n int64) int { return int(n) }),
		Visibilities:  l.GetVisibilities(),
		Links:         l.GetLinks(),
		Reshares:      l.GetReshares(),
	}
}

// decodeCapabilities never returns nil, which would stand for all that the
// client implements.
func decodeCapabilities(names []string) []connector.Capability {
	all := make([]connector.Capability, len(names))
	for i, name := range names {
		all[i] = connector.Capability(name)
	}
	return all
}
