package admin

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"offpeak/internal/control"
	"offpeak/internal/cycle"
	"offpeak/internal/safetext"
	"offpeak/storage"
)

// longestLabel leaves room for a name and an address, in characters.
const longestLabel = 200

// LabelMeters gives each meter the label of its Login, where an empty one removes it.
const LabelMeters control.Command[[]Login, None] = "meter-label"

// tidyLabel puts a label on one line, as one from a spreadsheet's cell may not be.
func tidyLabel(text string) (string, error) {
	label := strings.Join(strings.Fields(safetext.Line(text)), " ")
	if length := utf8.RuneCountInString(label); length > longestLabel {
		return "", &cycle.FieldError{Field: "label", Reason: fmt.Sprintf("must have at most %d characters, got %d", longestLabel, length)}
	}
	return label, nil
}

// SetLabels stores the labels of a site's meters, by id: all of them, or on an error none.
func SetLabels(store *storage.Store, site string, labels map[string]string) error {
	tidy := map[string]string{}
	for id, label := range labels {
		var err error
		if tidy[id], err = tidyLabel(label); err != nil {
			return err
		}
	}
	return store.SetLabels(site, tidy)
}

func (s service) labelMeters(_ context.Context, list []Login) (None, error) {
	bySite := map[string]map[string]string{}
	for _, m := range list {
		if err := errors.Join(s.Serves(m.Site), s.mustKnow(m.Meter)); err != nil {
			return None{}, fmt.Errorf("%w; no label was changed", err)
		}
		if bySite[m.Site] == nil {
			bySite[m.Site] = map[string]string{}
		}
		bySite[m.Site][m.ID] = m.Label
	}
	var errs []error
	for site, labels := range bySite {
		errs = append(errs, SetLabels(s.store, site, labels))
	}
	return None{}, errors.Join(errs...)
}
