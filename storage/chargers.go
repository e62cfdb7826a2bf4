package storage

import (
	"time"

	"offpeak/internal/charging"
)

// Charging returns a household's saved devices, chargers and latest plug-ins, which may be nothing.
func (s *Store) Charging(site, meter string) (charging.Home, error) {
	return query(s, site, func(tx siteTx) (charging.Home, error) {
		return get(tx.table(chargersTable), meter, charging.Home{Meter: meter})
	})
}

// ChargerLogin returns the credential of a household's chargers.
func (s *Store) ChargerLogin(site, meter string) (Credential, error) {
	return query(s, site, func(tx siteTx) (Credential, error) {
		return require[Credential](tx.table(chargerLoginsTable), meter, "charger login of meter "+meter)
	})
}

// PutChargerLogins adds or replaces chargers' credentials: all of them, or on an error none.
func (s *Store) PutChargerLogins(site string, credentials ...Credential) error {
	return s.update(site, func(tx siteTx) error { return tx.putCredentials(chargerLoginsTable, credentials) })
}

// forgetPlugIns deletes the plug-ins that ended before t, and says how many.
func (tx siteTx) forgetPlugIns(t time.Time) (int, error) {
	table := tx.table(chargersTable)
	homes, err := list[charging.Home](table, table.under(""), 0)
	if err != nil {
		return 0, err
	}
	total := 0
	for _, home := range homes {
		if forgotten := home.ForgetBefore(t); forgotten > 0 {
			total += forgotten
			if err := put(table, home.Meter, home); err != nil {
				return 0, err
			}
		}
	}
	return total, nil
}
