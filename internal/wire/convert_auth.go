package wire

import (
	"github.com/postern/postern/connector"
	"github.com/postern/postern/internal/wire/pb"
)

func encodeApp(a connector.App) *pb.App {
	return &pb.App{
		ClientId:     a.ClientID,
		ClientSecret: a.ClientSecret,
		Profile:      a.Profile,
		Scopes:       a.Scopes,
		Options:      a.Options,
	}
}

func decodeApp(a *pb.App) connector.App {
	return connector.App{
		ClientID:     a.GetClientId(),
		ClientSecret: a.GetClientSecret(),
		Profile:      a.GetProfile(),
		Scopes:       a.GetScopes(),
		Options:      a.GetOptions(),
	}
}

func encodeToken(t connector.Token) *pb.Token {
	return &pb.Token{
		Access:           t.Access,
		Refresh:          t.Refresh,
		IssuedAt:         encodeTime(t.IssuedAt),
		ExpiresAt:        encodeTime(t.ExpiresAt),
		RefreshExpiresAt: encodeTime(t.RefreshExpiresAt),
		Scopes:           t.Scopes,
	}
}

func decodeToken(t *pb.Token) connector.Token {
	return connector.Token{
		Access:           t.GetAccess(),
		Refresh:          t.GetRefresh(),
		IssuedAt:         decodeTime(t.GetIssuedAt()),
		ExpiresAt:        decodeTime(t.GetExpiresAt()),
		RefreshExpiresAt: decodeTime(t.GetRefreshExpiresAt()),
		Scopes:           t.GetScopes(),
	}
}

func encodeAccount(a connector.Account) *pb.Account {
	return &pb.Account{Id: a.ID, Kind: a.Kind, Name: a.Name}
}

func decodeAccount(a *pb.Account) connector.Account {
	return connector.Account{ID: a.GetId(), Kind: a.GetKind(), Name: a.GetName()}
}

func encodeSession(s connector.Session) *pb.Session {
	return &pb.Session{App: encodeApp(s.App), Token: encodeToken(s.Token), Account: s.Account}
}

func decodeSession(s *pb.Session) connector.Session {
	return connector.Session{
		App:     decodeApp(s.GetApp()),
		Token:   decodeToken(s.GetToken()),
		Account: s.GetAccount(),
	}
}
