package storage

import "offpeak/internal/alert"

// Alerts returns a site's standing faults and undelivered alerts, which may be none.
func (s *Store) Alerts(site string) (alert.Ledger, error) {
	return query(s, site, func(tx siteTx) (alert.Ledger, error) {
		return get(tx.table(alertsTable), siteKey, alert.Ledger{Site: site})
	})
}

// PutAlerts replaces what Alerts returns.
func (s *Store) PutAlerts(ledger alert.Ledger) error {
	return s.update(ledger.Site, func(tx siteTx) error { return put(tx.table(alertsTable), siteKey, ledger) })
}
