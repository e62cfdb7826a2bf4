package query

import (
	"context"
	"errors"
	"fmt"

	"offpeak/internal/admin"
	"offpeak/internal/cycle"
)

// Own is the [admin.SiteOf] of a list that is given to this site.
func (s Site) Own(named string) (string, error) {
	if named != "" && named != s.ID {
		return "", fmt.Errorf("site %.80q is not this site, %s", named, s.ID)
	}
	return s.ID, nil
}

// Enrol gives homes their logins: all of them, or on an error none. A fault in what was given is a
// [cycle.FieldError] for the field.
func (s Site) Enrol(ctx context.Context, field string, e admin.Enrolment) (admin.Enrolled, error) {
	enrolled, err := s.Daemon.Enrol(ctx, e)
	if fault, ok := errors.AsType[*cycle.FieldError](err); ok {
		fault.Field = field
	}
	return enrolled, err
}

// SetLabel changes what a meter is known by. An empty label removes it.
func (s Site) SetLabel(meter, label string) error {
	return admin.SetLabels(s.Store, s.ID, map[string]string{meter: label})
}
