package daemon

import (
	"cmp"
	"errors"
	"fmt"

	"offpeak/importer"
	"offpeak/internal/cycle"
	"offpeak/internal/requestlog"
)

// ChargingLog is a file of what a site did before Offpeak: a charging log or a request list.
// The forecast learns from it until the site has a history of its own.
type ChargingLog struct {
	Path string `yaml:"path"`
	// MaxKW is the power of a session for which the file gives none. Zero means 7.4.
	MaxKW            float64 `yaml:"max_kw"`
	importer.Options `yaml:",inline"`
}

func (l *ChargingLog) validate() error {
	switch {
	case l == nil:
		return nil
	case l.Path == "":
		return errors.New("charging_log.path: is required")
	case !(l.MaxKW >= 0):
		return fmt.Errorf("charging_log.max_kw: must be above 0, got %g", l.MaxKW)
	}
	return nil
}

func (l *ChargingLog) read(site cycle.Site) ([]cycle.PastRequest, []string, error) {
	if l == nil {
		return nil, nil, nil
	}
	options, powers := l.Options, requestlog.Usual
	options.TimeZone, powers.MaxKW = cmp.Or(options.TimeZone, site.TimeZone), cmp.Or(l.MaxKW, powers.MaxKW)
	list, err := importer.ReadRequests(l.Path, options)
	if err != nil {
		return nil, nil, err
	}
	past := powers.History(site, list.Requests)
	if len(past) == 0 {
		return nil, nil, fmt.Errorf("%s has no session that could be planned", l.Path)
	}
	return past, list.Report.Warnings, nil
}

// recall returns what late requests are foreseen from. What cannot be read is left out, and
// named in notes for the plan.
func (s *site) recall() (history cycle.History, notes []string) {
	log := func() []cycle.PastRequest {
		past, warnings, err := s.config.ChargingLog.read(s.config.Site)
		for _, warning := range warnings {
			s.log.Info("the charging log has a flaw, or was read on an assumption", "warning", warning)
		}
		if err != nil {
			s.fault(faultFeed, "cannot read the charging log; forecasting without it", err)
			notes = append(notes, "charging_log could not be read")
		}
		return past
	}
	history, err := s.config.Recall(s.clock.Now(), func(date cycle.Date) ([]cycle.HouseholdDay, error) {
		return s.store.Days(s.config.ID, date, "", 0)
	}, log)
	if err != nil {
		s.fault(faultStore, "cannot read the site's history; planning for the known requests alone", err)
		notes = append(notes, "the history of requests could not be read")
	}
	revoked, _ := s.daemon.Revoked(s.config.ID) // none if the site has stopped
	history.Forget(func(meter string) bool { return revoked[meter] })
	return history, notes
}
