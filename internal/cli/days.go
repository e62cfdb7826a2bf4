package cli

import (
	"fmt"

	"offpeak/internal/admin"
	"offpeak/internal/cycle"
)

// DayRange is the --from and --to flags. An empty one does not limit.
type DayRange struct{ From, To string }

func (r DayRange) query(site string) (admin.Query, error) {
	for flag, text := range map[string]string{"--from": r.From, "--to": r.To} {
		if _, err := cycle.ParseDate(text); err != nil && text != "" {
			return admin.Query{}, fmt.Errorf("%s: %w", flag, err)
		}
	}
	if r.To != "" && r.To < r.From {
		return admin.Query{}, fmt.Errorf("--to: %s is before --from", r.To)
	}
	return admin.Query{Site: site, First: cycle.Date(r.From), Last: cycle.Date(r.To)}, nil
}
