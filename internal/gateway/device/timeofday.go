package device

import (
	"fmt"
	"strings"
	"time"
)

// TimeOfDay is a time on the home's clocks, as HH:MM.
type TimeOfDay string

// UnmarshalText also takes 7:00, 07:00:00, 7:00 PM and 24:00.
func (d *TimeOfDay) UnmarshalText(text []byte) error {
	typed := strings.ToUpper(strings.ReplaceAll(string(text), " ", ""))
	if typed == "24:00" {
		typed = "00:00"
	}
	for _, layout := range []string{"15:04", "15:04:00", "3:04PM"} {
		if t, err := time.Parse(layout, typed); err == nil {
			*d = TimeOfDay(t.Format("15:04"))
			return nil
		}
	}
	return fmt.Errorf("must be a time of day such as 07:00, not %.20q", text)
}

// on returns this time on t's day, or so many days later.
func (d TimeOfDay) on(t time.Time, days int) time.Time {
	clock, _ := time.Parse("15:04", string(d)) // it was checked when it was read
	return time.Date(t.Year(), t.Month(), t.Day()+days, clock.Hour(), clock.Minute(), 0, 0, t.Location())
}

func (d TimeOfDay) after(t time.Time) time.Time {
	if today := d.on(t, 0); today.After(t) {
		return today
	}
	return d.on(t, 1)
}

// timeFor returns how long an energy takes at a power.
func timeFor(kWh, kW float64) time.Duration {
	return time.Duration(kWh / kW * float64(time.Hour)).Round(time.Second)
}
