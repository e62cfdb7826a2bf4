package storage

import (
	"maps"
	"slices"
	"strings"

	"offpeak/internal/cycle"
)

// HomeDay is what was scheduled and measured at one household on one day.
type HomeDay struct {
	cycle.HouseholdDay
	// Metered is from the home's meter and Charged from its chargers, each in order.
	Metered, Charged []cycle.Reading
}

// HomeDays returns a day by meter, for at most limit meters that come after the given one.
// Every known meter has one, even if it is empty.
func (s *Store) HomeDays(site string, date cycle.Date, after string, limit int) ([]HomeDay, error) {
	return query(s, site, func(tx siteTx) (homes []HomeDay, err error) {
		for meter := range tx.table(metersTable).between(after+"\x00", afterAll) {
			schedules, err := tx.day(date, meter)
			if err != nil {
				return nil, err
			}
			measured, err := tx.meterDay(dayKey(date, meter))
			if err != nil {
				return nil, err
			}
			homes = append(homes, HomeDay{schedules, measured.metered, measured.charged})
			if len(homes) == limit {
				break
			}
		}
		return homes, nil
	})
}

// MeterCount returns how many meters the site knows, revoked ones included.
func (s *Store) MeterCount(site string) (int, error) {
	return query(s, site, func(tx siteTx) (int, error) { return tx.table(metersTable).count(), nil })
}

// ChargersOnly returns the households of which only chargers measured anything from first to last.
func (s *Store) ChargersOnly(site string, first, last cycle.Date) (map[string]bool, error) {
	return query(s, site, func(tx siteTx) (map[string]bool, error) {
		only := map[string]bool{}
		for key := range tx.table(chargedTable).between(string(first), string(last)+afterAll) {
			_, meter, _ := strings.Cut(key, "/")
			only[meter] = true
		}
		t := tx.table(readingsTable)
		for _, date := range datesWithin(t, first, last) {
			for _, meter := range slices.Collect(maps.Keys(only)) {
				metered, err := storedReadings(t, dayKey(date, meter))
				if err != nil {
					return nil, err
				}
				if len(metered) > 0 {
					delete(only, meter)
				}
			}
		}
		return only, nil
	})
}
