package console

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"unicode"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/connections"
	"github.com/postern/postern/host/internal/ids"
)

// author is an account, and the connection that posts as it.
type author struct {
	Connection, Account string
	Name, Kind          string
	Platform            string
	// Via tells apart two connections that can post as the same account.
	Via string
	// Live is false once the connection has been removed.
	Live bool
}

// Ref is how forms and addresses name the author.
func (a author) Ref() string { return a.Connection + " " + a.Account }

func parseRef(ref string) (connection, account string) {
	connection, account, _ = strings.Cut(ref, " ")
	return connection, account
}

// Label is the author's name in a list of choices.
func (a author) Label() string {
	if a.Via == "" {
		return a.Name
	}
	return a.Name + " (" + a.Via + ")"
}

// Initials stand in for a picture.
func (a author) Initials() string {
	var letters []rune
	for word := range strings.FieldsSeq(a.Name) {
		if first := []rune(word)[0]; len(letters) < 2 && (unicode.IsLetter(first) || unicode.IsDigit(first)) {
			letters = append(letters, unicode.ToUpper(first))
		}
	}
	return string(letters)
}

// Hue picks one of the stylesheet's five colours, the same for each account.
func (a author) Hue() (hue int) {
	for _, b := range []byte(a.Account) {
		hue += int(b)
	}
	return hue % 5
}

// authors are all whom a tenant can post as, or once could.
type authors []author

// Live leaves out those whose connection was removed.
func (all authors) Live() authors {
	return slices.DeleteFunc(slices.Clone(all), func(a author) bool { return !a.Live })
}

// find returns an author, who is known only by an id if the list lacks them. An
// empty account is the connection's own.
func (all authors) find(connection, account string) author {
	found := author{Connection: connection, Account: account, Name: cmp.Or(account, connection)}
	for _, a := range all {
		if a.Connection != connection {
			continue
		}
		if account == "" || a.Account == account {
			return a
		}
		found.Platform = a.Platform
	}
	return found
}

// authors lists who the visitor's tenant posts as, from the store alone.
func (s *server) authors(v *visit) (authors, error) {
	list, err := s.Connections.List(v.ctx, v.who, api.Page{Limit: countLimit})
	if err != nil {
		return nil, err
	}
	return s.authorsOf(v, list.Items, false)
}

// allAuthors is like authors, but asks the platform about each connection whose
// accounts have never been listed.
func (s *server) allAuthors(v *visit) (authors, error) {
	list, err := s.Connections.List(v.ctx, v.who, api.Page{Limit: countLimit})
	if err != nil {
		return nil, err
	}
	return s.authorsOf(v, list.Items, true)
}

func (s *server) authorsOf(v *visit, list []api.Connection, ask bool) (authors, error) {
	keys := make([]string, len(list))
	for i, c := range list {
		keys[i] = ids.In(v.who.Tenant, c.ID)
	}
	records, err := connections.AccountRecords.GetAll(v.ctx, s.DB, keys...)
	if err != nil {
		return nil, err
	}
	known := map[string][]api.Account{}
	for _, r := range records {
		known[r.Key] = r.Accounts
	}
	ctx, cancel := context.WithTimeout(v.ctx, platformPatience)
	defer cancel()
	var all authors
	for i, c := range list {
		live := c.Status != api.Disconnected
		accounts, listed := known[keys[i]]
		if !listed && ask && live && ctx.Err() == nil {
			// If the platform does not say, the connection's own account is left.
			answer, _ := s.Connections.Accounts(ctx, v.who, c.ID, api.Page{Limit: countLimit})
			accounts = answer.Items
		}
		own := author{Connection: c.ID, Account: c.Account, Name: c.Name, Platform: c.Platform, Live: live}
		all = append(all, own)
		for _, a := range accounts {
			if a.ID != c.Account {
				all = append(all, author{c.ID, a.ID, cmp.Or(a.Name, a.ID), a.Kind, c.Platform, "", live})
			}
		}
	}
	return all, s.tellApart(v, all, list)
}

// tellApart says through what each author posts, where two have the same name.
func (s *server) tellApart(v *visit, all authors, list []api.Connection) error {
	named := map[string]int{}
	for _, a := range all {
		named[a.Name]++
	}
	if len(named) == len(all) {
		return nil
	}
	appNames, err := s.appNames(v)
	via := map[string]string{}
	for _, c := range list {
		via[c.ID] = c.Name + ", " + cmp.Or(appNames[c.App], c.Platform)
	}
	for i, a := range all {
		if named[a.Name] > 1 {
			all[i].Via = "via " + strings.TrimPrefix(via[a.Connection], a.Name+", ")
		}
	}
	return err
}

func (s *server) appNames(v *visit) (map[string]string, error) {
	apps, err := s.Apps.List(v.ctx, v.who, api.Page{Limit: countLimit})
	names := map[string]string{}
	for _, app := range apps.Items {
		names[app.ID] = app.Name
	}
	return names, err
}

// platformTitle is a platform's name as people write it.
func (s *server) platformTitle(platform string) string {
	manifest, _ := s.Platforms.Manifest(platform)
	return cmp.Or(manifest.Title, platform, "the platform")
}
