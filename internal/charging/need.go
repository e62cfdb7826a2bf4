package charging

import (
	"math"
	"slices"
	"time"
)

// Source says where a part of a Need comes from.
type Source string

// The sources, from the weakest to the strongest.
const (
	FromSite      Source = "site"
	FromHabit     Source = "habit"
	FromSavedCar  Source = "saved"
	FromHousehold Source = "household" // for this plug-in alone
)

// Need is how much a plug-in is taken to want in all, and by when. OCPP 1.6 says neither.
type Need struct {
	EnergyKWh  float64   `json:"energy_kwh"`
	EnergyFrom Source    `json:"energy_from"`
	ReadyBy    time.Time `json:"ready_by"`
	ReadyFrom  Source    `json:"ready_from"`
}

// beyondKWh is how much more the car may well want. The weaker the source, the more.
func (n Need) beyondKWh() float64 {
	switch n.EnergyFrom {
	case FromSite:
		return 2 * n.EnergyKWh
	case FromHabit:
		return n.EnergyKWh
	default:
		return n.EnergyKWh / 2
	}
}

const (
	// habitFrom is how many plug-ins make a habit. Fewer only make the site's default more careful.
	habitFrom = 3
	// alikeWithin is how near in time of day a past plug-in must be to tell when this one ends.
	alikeWithin = 3 * time.Hour
	// A need is taken on the safe side of this share of past plug-ins.
	safeShare = 0.8
	day       = 24 * time.Hour
)

// assume takes each part of a session's need from the saved car, or else from past
// plug-ins, or else from the site.
func (u *Update) assume(s *Session) Need {
	site, car, standard := u.State.Site(), u.Home.car(), u.Config.Default()
	need := Need{standard.EnergyKWh, FromSite, standard.LeavesAfter(s.Start, site), FromSite}
	energies, leavings := u.Home.habits(s, site.Location())
	if car.EnergyKWh > 0 {
		need.EnergyKWh, need.EnergyFrom = car.EnergyKWh, FromSavedCar
	} else if n := len(energies); n > 0 {
		slices.Sort(energies)
		if usual := math.Ceil(energies[safeRank(n)]); n >= habitFrom || usual > need.EnergyKWh {
			need.EnergyKWh, need.EnergyFrom = usual, FromHabit
		}
	}
	if car.ReadyBy != "" {
		need.ReadyBy, need.ReadyFrom = car.LeavesAfter(s.Start, site), FromSavedCar
	} else if n := len(leavings); n > 0 {
		slices.SortFunc(leavings, func(a, b time.Time) int { return b.Compare(a) })
		if usual := leavings[safeRank(n)]; n >= habitFrom || usual.Before(need.ReadyBy) {
			need.ReadyBy, need.ReadyFrom = usual, FromHabit
		}
	}
	return need
}

func safeRank(n int) int { return int(math.Ceil(safeShare*float64(n))) - 1 }

// habits returns what past plug-ins at the same connector drew, and when those that began
// at about this time of day would end if they were today's.
func (h *Home) habits(s *Session, zone *time.Location) (energies []float64, leavings []time.Time) {
	for _, past := range h.Sessions {
		// A cable that was tried or put in again says nothing.
		if past.Open() || past.Charger != s.Charger || past.Connector != s.Connector || past.DrawnKWh() < 1 {
			continue
		}
		energies = append(energies, past.DrawnKWh())
		days := int(s.Start.Sub(past.Start).Round(day) / day)
		if days == 0 || past.Start.In(zone).AddDate(0, 0, days).Sub(s.Start).Abs() > alikeWithin {
			continue
		}
		wholeDays := int(past.End.Sub(past.Start) / day) // a weekend at home does not put off Tuesday's leaving
		leavings = append(leavings, past.End.In(zone).AddDate(0, 0, days-wholeDays))
	}
	return energies, leavings
}
