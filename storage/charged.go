package storage

import (
	"slices"

	"offpeak/internal/cycle"
)

// meterDay is what was measured at one household on one day. The home's meter counts
// the chargers' energy too, so theirs stands in only where the meter has said nothing.
type meterDay struct {
	// metered is the home's meter's, in order and without overlaps.
	metered []cycle.Reading
	// charged is the sum over its chargers, in order and at most one to a slot.
	charged []cycle.Reading
}

func (tx siteTx) meterDay(key string) (day meterDay, err error) {
	if day.metered, err = storedReadings(tx.table(readingsTable), key); err != nil {
		return meterDay{}, err
	}
	day.charged, err = storedReadings(tx.table(chargedTable), key)
	return day, err
}

// readings returns a household's readings on one day, with the chargers' in the gaps.
func (tx siteTx) readings(key string) ([]cycle.Reading, error) {
	day, err := tx.meterDay(key)
	all := slices.Concat(day.metered, day.standIns())
	slices.SortFunc(all, byStart)
	return all, err
}

func byStart(a, b cycle.Reading) int { return a.Start.Compare(b.Start) }

// standIns returns the parts of the chargers' readings that the meter's do not cover.
func (d meterDay) standIns() (parts []cycle.Reading) {
	for _, r := range d.charged {
		from := r.Start
		for _, metered := range d.metered {
			if metered.End.After(from) && metered.Start.Before(r.End) {
				if part, ok := r.Cut(from, metered.Start); ok {
					parts = append(parts, part)
				}
				from = metered.End
			}
		}
		if part, ok := r.Cut(from, r.End); ok {
			parts = append(parts, part)
		}
	}
	return parts
}

// countStandIns puts the stand-ins into the site's load if sign is 1, and takes them out
// if it is -1. They count as no meter's report, since they lack the rest of the home.
func (d meterDay) countStandIns(totals *cycle.ReadingTotals, sign float64) {
	loadOnly := cycle.ReadingTotals{LoadKW: totals.LoadKW, Meters: make([]float64, len(totals.Meters))}
	for _, r := range d.standIns() {
		loadOnly.Add(r, sign)
	}
}

// addCharged adds a charger's reading to those of the slots that it touches.
func (d *meterDay) addCharged(site cycle.Site, r cycle.Reading) {
	for slot := site.Floor(r.Start); slot.Before(r.End); slot = slot.Add(site.Slot()) {
		part, _ := r.Cut(slot, slot.Add(site.Slot()))
		d.charged = slices.DeleteFunc(d.charged, func(old cycle.Reading) bool {
			_, shares := old.Cut(slot, slot.Add(site.Slot()))
			if shares {
				part.KWh += old.KWh
				part.Start = slices.MinFunc([]cycle.Reading{part, old}, byStart).Start
				if old.End.After(part.End) {
					part.End = old.End
				}
			}
			return shares
		})
		d.charged = append(d.charged, part)
	}
	slices.SortFunc(d.charged, byStart)
}
