package cycle

import (
	"fmt"
	"math"
	"time"
)

// Usage is what is known of a home when one of its readings is judged.
type Usage struct {
	// Hours is the time that its recent readings cover.
	Hours float64
	// DrawnKW and ExportedKW are the highest means over a slot in that time.
	DrawnKW, ExportedKW float64
	// AcceptedDrawnKW and AcceptedExportedKW are the highest among those that the operator accepted.
	AcceptedDrawnKW, AcceptedExportedKW float64
	// ScheduledKWh is what its devices were to draw during the reading.
	ScheduledKWh float64
	// CorrectedHours is how much of the reading's time its meter has reported before.
	CorrectedHours float64
}

// UsageDays is how far back a [Usage] should look.
const UsageDays = 35

// Learn takes in the home's recent readings.
func (u *Usage) Learn(site Site, readings []Reading) {
	slot, kwh := site.Slot(), map[int64]float64{}
	for _, r := range readings {
		u.Hours += r.Hours()
		if r.End.Sub(r.Start) >= slot {
			u.notePeak(r.KWh / r.flow().hours)
		} else {
			kwh[r.Start.Truncate(slot).Unix()] += r.KWh
		}
	}
	for _, inSlot := range kwh {
		u.notePeak(inSlot / slot.Hours())
	}
}

func (u *Usage) notePeak(kw float64) {
	u.DrawnKW, u.ExportedKW = max(u.DrawnKW, kw), max(u.ExportedKW, -kw)
}

// Accept takes in a reading that the operator has accepted.
func (u *Usage) Accept(r Reading) {
	kw := r.KWh / r.flow().hours
	u.AcceptedDrawnKW, u.AcceptedExportedKW = max(u.AcceptedDrawnKW, kw), max(u.AcceptedExportedKW, -kw)
}

const (
	// unknownHomeKW is the limit of a home with neither a contracted power nor a history.
	unknownHomeKW = 100
	// farBeyond is the factor by which a reading may exceed a contracted power or a home's own peak.
	farBeyond = 2
	// homeChargerKW is what a new charger may add to a small contracted power.
	homeChargerKW = 11
	// counterStepKWh allows for a coarse counter, whose one step may fall into a short reading.
	counterStepKWh = 0.1
	// correctedExportKWh is what a correction may turn into export at any home.
	correctedExportKWh = 10
	// A meter's clock may be fast by clockSkew, and it may report the hour that is running.
	clockSkew, runningReading = 15 * time.Minute, time.Hour
)

// flow is what a home is believed to be capable of, in one direction and over one length of time.
type flow struct {
	name string
	// hours is how much of the time it can go on at full power.
	hours float64
	// largeHomeKWh is believed whatever the history: any home may get a charger or solar panels.
	largeHomeKWh float64
	// unknownHomeKWh is believed of a home with neither a contracted power nor a history.
	unknownHomeKWh float64
	// historyHours is how much must have been read to make a history.
	historyHours float64
	// growsToKW is the peak up to which a history leaves room for more. Without it, a meter
	// could double its own limit with every message.
	growsToKW float64
}

func (r Reading) flow() flow {
	hours := r.Hours()
	if r.KWh >= 0 { // three phases of 63 A until two cars are full, and 10 kW for good
		return flow{
			name: "load", hours: hours, historyHours: 6, growsToKW: 100,
			largeHomeKWh: min(44*hours, 200+10*hours), unknownHomeKWh: unknownHomeKW * hours,
		}
	}
	// A roof of 20 kW while the sun shines. The limits are stricter, since export is paid.
	return flow{
		name: "export", hours: min(hours, 8+hours/4), historyHours: 1, growsToKW: 25,
		largeHomeKWh: min(20*hours, 120+1.5*hours), unknownHomeKWh: min(unknownHomeKW*hours, 600+4*hours),
	}
}

// DoubtSize says why a reading is too large to be believed of a home, or returns "".
// usage is called only for a reading that not every home is capable of.
func (s Site) DoubtSize(meter string, r Reading, usage func() (Usage, error)) (string, error) {
	kwh, f := math.Abs(r.KWh)-counterStepKWh, r.flow()
	contractedKW := s.contract(meter).ContractedKW.highest()
	contractKWh := math.Inf(1)
	if contractedKW > 0 {
		contractKWh = max(farBeyond*contractedKW, contractedKW+homeChargerKW) * r.Hours()
	}
	if kwh <= min(f.largeHomeKWh, contractKWh) && r.KWh >= -correctedExportKWh {
		return "", nil
	}
	u, err := usage()
	if err != nil {
		return "", err
	}
	peakKW, acceptedKW := u.ExportedKW, u.AcceptedExportedKW
	if r.KWh > 0 {
		peakKW, acceptedKW, kwh = u.DrawnKW, u.AcceptedDrawnKW, kwh-u.ScheduledKWh
	}
	ownKWh := f.hours * max(peakKW, farBeyond*min(peakKW, f.growsToKW))
	known := u.Hours >= f.historyHours-tolerance
	// New panels do not explain export in a time that has been reported already.
	correctsToExport := r.KWh < -correctedExportKWh && u.CorrectedHours >= min(1, r.Hours()/2)
	said := fmt.Sprintf("kwh: %.7g kWh means %.1f kW, far beyond", r.KWh, math.Abs(r.KWh)/r.Hours())
	switch {
	case kwh <= farBeyond*acceptedKW*f.hours:
		return "", nil
	case kwh > contractKWh:
		return fmt.Sprintf("%s the home's contracted power of %g kW", said, contractedKW), nil
	case kwh > ownKWh && (correctsToExport || known && kwh > max(f.largeHomeKWh, contractedKW*f.hours)):
		return fmt.Sprintf("%s the home's highest %s of %.1f kW", said, f.name, peakKW), nil
	case r.KWh < 0 && kwh > max(f.unknownHomeKWh, contractedKW*f.hours): // a meter writes its own history
		return said + " what a home is taken to export in that time", nil
	case !known && contractedKW == 0 && kwh > f.unknownHomeKWh:
		return said + " what a home with no history is taken to reach in that time", nil
	}
	return "", nil
}

func (d Daily) highest() (value float64) {
	for _, v := range d {
		value = max(value, v)
	}
	return value
}

// DoubtTime says why a reading that arrives at now cannot be from its time, or returns "". began is
// the site's first day. The two months before that day's are believed, so that a pilot can bring its past.
func (s Site) DoubtTime(r Reading, now time.Time, began Date) string {
	first := began.Month().Add(-2).First()
	switch {
	case r.Start.After(now.Add(clockSkew)) || r.End.After(now.Add(runningReading)):
		return fmt.Sprintf("end: %s is in the future; it arrived at %s", s.format(r.End), s.format(now))
	case s.Date(r.Start) < first:
		return fmt.Sprintf("start: %s is long before the site's history begins, on %s", s.format(r.Start), began)
	}
	return ""
}
