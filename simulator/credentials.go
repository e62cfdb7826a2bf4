package simulator

import (
	"fmt"
	"log/slog"

	"offpeak/importer"
	"offpeak/meters"
)

type login struct{ meter, secret string }

// readLogins returns a site's rows of a table of meters and secrets. Its errors never hold a secret.
func readLogins(path, site string, log *slog.Logger) ([]login, error) {
	table, err := importer.ReadTable(path, "meter", "secret", "password")
	if err != nil {
		return nil, err
	}
	siteColumn, meterColumn, secretColumn := table.Column("site"), table.Column("meter"), table.Column("secret", "password")
	if meterColumn < 0 || secretColumn < 0 {
		return nil, fmt.Errorf("%s: needs the columns meter and secret, as `offpeak meter add` prints them", path)
	}
	var logins []login
	lines, otherSites := map[string]int{}, map[string]bool{}
	for _, row := range table.Rows {
		if rowSite := row.Cell(siteColumn); rowSite != "" && rowSite != site {
			if !otherSites[rowSite] { // it may be a misspelling
				log.Warn("leaving out the meters of another site", "site", rowSite, "file", path, "first_line", row.Line)
			}
			otherSites[rowSite] = true
			continue
		}
		l := login{row.Cell(meterColumn), row.Cell(secretColumn)}
		switch {
		case !meters.ValidID(l.meter):
			return nil, fmt.Errorf("%s, line %d: meter must be an id of the characters A-Z, a-z, 0-9, _ and -", path, row.Line)
		case l.secret == "":
			return nil, fmt.Errorf("%s, line %d: secret is missing", path, row.Line)
		case lines[l.meter] > 0:
			return nil, fmt.Errorf("%s, line %d: meter %s is on line %d too", path, row.Line, l.meter, lines[l.meter])
		}
		logins, lines[l.meter] = append(logins, l), row.Line
	}
	if len(logins) == 0 {
		return nil, fmt.Errorf("%s: lists no meter of site %s", path, site)
	}
	return logins, nil
}
