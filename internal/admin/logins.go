package admin

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"offpeak/importer"
	"offpeak/internal/safetext"
	"offpeak/meters"
)

// A SiteOf returns the id of a meter's site. named is the site that was given with the meter, or ""
// if none was.
type SiteOf func(named string) (string, error)

// The names of a list's columns.
var (
	idColumns     = []string{"meter", "meter_id", "id", "username"}
	siteColumns   = []string{"site", "site_id"}
	secretColumns = []string{"secret", "password"}
	labelColumns  = []string{"label", "name"}
	allColumns    = slices.Concat(idColumns, siteColumns, secretColumns, labelColumns)
)

// NameLogins turns ids such as h1 or h1@elm into logins that have no secret yet.
func NameLogins(ids []string, siteOf SiteOf) ([]Login, error) {
	var logins []Login
	for _, id := range ids {
		logins = append(logins, Login{Meter: Meter{ID: id}})
	}
	return CheckLogins(logins, siteOf)
}

// CheckLogins returns logins with their sites filled in and their labels tidied, or the first fault.
func CheckLogins(logins []Login, siteOf SiteOf) ([]Login, error) {
	list := newLoginList(siteOf)
	for _, login := range logins {
		if err := list.add(login); err != nil {
			return nil, err
		}
	}
	return list.logins, nil
}

// ReadLogins reads a list of meters, as WriteLogins writes it or as a spreadsheet saves it.
func ReadLogins(path string, siteOf SiteOf) ([]Login, error) {
	table, err := importer.ReadTable(path, allColumns...)
	if err != nil {
		return nil, err
	}
	logins, err := loginsIn(table, siteOf)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return logins, nil
}

// DecodeLogins is ReadLogins for a file's content.
func DecodeLogins(data []byte, siteOf SiteOf) ([]Login, error) {
	table, err := importer.DecodeTable(data, allColumns...)
	if err != nil {
		return nil, err
	}
	return loginsIn(table, siteOf)
}

// PastedLogins is DecodeLogins for text that may lack a header. Each line then holds an id, and
// after a tab, comma or semicolon its label.
func PastedLogins(text string, siteOf SiteOf) ([]Login, error) {
	const separators = "\t,;"
	first, _, _ := strings.Cut(strings.TrimSpace(text), "\n")
	top := importer.Table{Header: strings.FieldsFunc(first, func(r rune) bool { return strings.ContainsRune(separators, r) })}
	if top.Column(allColumns...) >= 0 {
		return DecodeLogins([]byte(text), siteOf)
	}
	table := &importer.Table{Header: []string{"meter", "label"}}
	for i, line := range strings.Split(text, "\n") {
		id, label := line, ""
		if at := strings.IndexAny(line, separators); at >= 0 {
			id, label = line[:at], line[at+1:]
		}
		cells := []string{unquoted(id), unquoted(label)}
		if slices.Contains(allColumns, strings.ToLower(cells[0])) {
			return nil, fmt.Errorf("line %d looks like a header; delete the lines above it", i+1)
		}
		if cells[0]+cells[1] != "" {
			table.Rows = append(table.Rows, importer.Row{Line: i + 1, Cells: cells})
		}
	}
	return loginsIn(table, siteOf)
}

func unquoted(cell string) string {
	cell = strings.TrimSpace(cell)
	if len(cell) > 1 && cell[0] == '"' && cell[len(cell)-1] == '"' {
		return strings.ReplaceAll(cell[1:len(cell)-1], `""`, `"`)
	}
	return cell
}

func loginsIn(table *importer.Table, siteOf SiteOf) ([]Login, error) {
	id, site, secret, label := table.Column(idColumns...), table.Column(siteColumns...), table.Column(secretColumns...), table.Column(labelColumns...)
	if id < 0 {
		return nil, errors.New("the header has no column named meter")
	}
	list := newLoginList(siteOf)
	for _, row := range table.Rows {
		if err := list.add(Login{Meter: Meter{row.Cell(site), row.Cell(id)}, Secret: row.Cell(secret), Label: safetext.FromCell(row.Cell(label))}); err != nil {
			return nil, fmt.Errorf("line %d: %w", row.Line, err)
		}
	}
	if len(list.logins) == 0 {
		return nil, errors.New("no meter is listed below the header")
	}
	return list.logins, nil
}

// WriteLogins writes CSV, with labels and invitations if there are any. Only labels are escaped for
// spreadsheets, as a login must read back as it is.
func WriteLogins(w io.Writer, logins []Login) error {
	labelled := slices.ContainsFunc(logins, func(l Login) bool { return l.Label != "" })
	invited := slices.ContainsFunc(logins, func(l Login) bool { return l.Invitation != "" })
	var rows [][]string
	add := func(label, invitation string, cells ...string) {
		if labelled {
			cells = append(cells, safetext.Cell(label))
		}
		if invited {
			cells = append(cells, invitation)
		}
		rows = append(rows, cells)
	}
	add("label", "invitation", "site", "meter", "username", "secret")
	for _, login := range logins {
		add(login.Label, login.Invitation, login.Site, login.ID, login.String(), login.Secret)
	}
	return csv.NewWriter(w).WriteAll(rows)
}

type loginList struct {
	siteOf SiteOf
	logins []Login
	seen   map[Meter]bool
}

func newLoginList(siteOf SiteOf) *loginList {
	return &loginList{siteOf: siteOf, seen: map[Meter]bool{}}
}

func (l *loginList) add(login Login) (err error) {
	if site, meter, isUsername := meters.ParseUsername(login.ID); isUsername && (login.Site == "" || login.Site == site) {
		login.Meter = Meter{site, meter}
	}
	if login.Site, err = l.siteOf(login.Site); err != nil {
		return err
	}
	if err := login.validate(); err != nil {
		return err
	}
	if login.Label, err = tidyLabel(login.Label); err != nil {
		return fmt.Errorf("meter %s: %w", login.Meter, err)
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
