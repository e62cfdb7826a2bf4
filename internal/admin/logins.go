package admin

import (
	"encoding/csv"
	"fmt"
	"io"
	"strings"
	"unicode"

	"offpeak/importer"
	"offpeak/meters"
)

// A SiteOf returns the id of a meter's site. named is the site that was given with the meter, or ""
// if none was.
type SiteOf func(named string) (string, error)

// NameLogins turns ids such as h1 or h1@elm into logins that have no secret yet.
func NameLogins(ids []string, siteOf SiteOf) ([]Login, error) {
	list := loginList{siteOf: siteOf, seen: map[Meter]bool{}}
	for _, id := range ids {
		if err := list.add("", id, ""); err != nil {
			return nil, err
		}
	}
	return list.logins, nil
}

// ReadLogins reads a list of meters, as WriteLogins writes it or as a spreadsheet saves it.
func ReadLogins(path string, siteOf SiteOf) ([]Login, error) {
	idNames, siteNames, secretNames := []string{"meter", "meter_id", "id", "username"}, []string{"site", "site_id"}, []string{"secret", "password"}
	table, err := importer.ReadTable(path, append(append(idNames, siteNames...), secretNames...)...)
	if err != nil {
		return nil, err
	}
	id, site, secret := table.Column(idNames...), table.Column(siteNames...), table.Column(secretNames...)
	if id < 0 {
		return nil, fmt.Errorf("%s: the header has no column named meter", path)
	}
	list := loginList{siteOf: siteOf, seen: map[Meter]bool{}}
	for _, row := range table.Rows {
		if err := list.add(row.Cell(site), row.Cell(id), row.Cell(secret)); err != nil {
			return nil, fmt.Errorf("%s: line %d: %w", path, row.Line, err)
		}
	}
	if len(list.logins) == 0 {
		return nil, fmt.Errorf("%s: no meter is listed below the header", path)
	}
	return list.logins, nil
}

// WriteLogins writes CSV. Nothing is escaped for spreadsheets, as a secret must read back as it is.
func WriteLogins(w io.Writer, logins []Login) error {
	rows := [][]string{{"site", "meter", "username", "secret"}}
	for _, login := range logins {
		rows = append(rows, []string{login.Site, login.ID, login.String(), login.Secret})
	}
	return csv.NewWriter(w).WriteAll(rows)
}

type loginList struct {
	siteOf SiteOf
	logins []Login
	seen   map[Meter]bool
}

func (l *loginList) add(site, id, secret string) error {
	if itsSite, meter, isUsername := meters.ParseUsername(id); isUsername && (site == "" || site == itsSite) {
		site, id = itsSite, meter
	}
	site, err := l.siteOf(site)
	if err != nil {
		return err
	}
	login := Login{Meter{site, id}, secret}
	if err := login.validate(); err != nil {
		return err
	}
	if l.seen[login.Meter] {
		return fmt.Errorf("meter %s is named twice", login.Meter)
	}
	l.logins, l.seen[login.Meter] = append(l.logins, login), true
	return nil
}

func (l Login) validate() error {
	switch {
	case !meters.ValidID(l.ID):
		return fmt.Errorf("meter %.80q: an id is 1 to 64 characters from [A-Za-z0-9_-]", l.ID)
	case l.Secret == "":
		return nil
	case len(l.Secret) < ShortestSecret:
		return fmt.Errorf("meter %s: a secret needs at least %d characters; leave it out to have one made", l.Meter, ShortestSecret)
	case strings.ContainsFunc(l.Secret, unicode.IsControl) || strings.ContainsAny(l.Secret[:1], "=+-@"):
		return fmt.Errorf("meter %s: a secret must be one line, and not begin as a spreadsheet's formula does (= + - @)", l.Meter)
	}
	return nil
}
