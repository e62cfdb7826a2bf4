package meters

import (
	"encoding/json"
	"fmt"
	"math"
	"time"

	"offpeak/internal/cycle"
)

// MaxPayloadBytes is the most that a meter may send in one message. A Link cuts
// longer payloads short, though never to this length or less.
const MaxPayloadBytes = cycle.MaxPayloadBytes

// The statuses of a Receipt.
const (
	Accepted  = "accepted"
	Rejected  = "rejected"
	Cancelled = "cancelled"
	// Held is of a reading that is kept, but counts for nothing until the operator accepts it.
	Held = "held"
)

// The payloads of a site's status topic.
const (
	statusOnline  = "online"
	statusOffline = "offline"
)

// Receipt answers a request, or a reading that was not simply taken, once the outcome is on disk.
type Receipt struct {
	ID     string `json:"id"`
	Status string `json:"status"`
	Reason string `json:"reason"`
	// Revision repeats the request's, if it had one.
	Revision int64 `json:"revision,omitempty"`
	// Kind is KindReading in the receipt of a reading, which has no ID, and else empty.
	Kind Kind `json:"kind,omitempty"`
	// Reading repeats the reading, if it could be read.
	Reading Reading `json:"reading,omitzero"`
}

// Schedule says when each of a meter's devices runs.
type Schedule struct {
	// Plan names the plan, as Prices does. While the two differ, a republish is under way.
	Plan    string `json:"plan"`
	Devices []Run  `json:"devices"`
	// FlatPrice is set for a home in the control group. It pays this per kWh, whatever Prices says.
	FlatPrice *float64 `json:"flat_price,omitempty"`
}

// Run is one device's part of a Schedule. PowerKW has one value per slot from Start.
type Run struct {
	ID          string    `json:"id"`
	Start       time.Time `json:"start"`
	End         time.Time `json:"end"`
	SlotMinutes int       `json:"slot_minutes"`
	PowerKW     []float64 `json:"power_kw"`
	Cost        float64   `json:"cost"`
	// MinKW is the least that the device draws while it is on. A slot that holds less means
	// MinKW for that share of the slot.
	MinKW float64 `json:"min_kw,omitempty"`
	// ShortKWh is how much of the run's past was not drawn, and is made up later in it.
	// It is negative if the device is ahead.
	ShortKWh float64 `json:"short_kwh,omitempty"`
	// Limited says that min_kw or max_starts made the run dearer than the cheapest.
	Limited bool `json:"limited,omitempty"`
	// ChargeNow says that the run began when it was asked for, which may be within a slot.
	ChargeNow bool `json:"charge_now,omitempty"`
	// Incentive is what the provider pays for this run under a fixed tariff.
	Incentive float64 `json:"incentive,omitempty"`
	// Coordinated says that the run was chosen under incentives, and need not be a cheapest one.
	Coordinated bool `json:"coordinated,omitempty"`
	// Shared says that the meter has a contracted power or a battery, so that its runs are the
	// cheapest together rather than each alone.
	Shared bool `json:"shared,omitempty"`
	// CompetitorKW is the part of PowerKW that is bought from a competitor, and
	// CompetitorCost its part of Cost.
	CompetitorKW   []float64 `json:"competitor_kw,omitempty"`
	CompetitorCost float64   `json:"competitor_cost,omitempty"`
	// Level is a store's at the end of each slot, and StartLevel that before the first. LevelUnit is kwh,
	// percent or celsius. A battery's PowerKW is negative while it discharges.
	StartLevel *float64  `json:"start_level,omitempty"`
	Level      []float64 `json:"level,omitempty"`
	LevelUnit  string    `json:"level_unit,omitempty"`
	// PhaseStarts says when each phase of a phased request begins, and Skipped that it is not to run.
	PhaseStarts []time.Time `json:"phase_starts,omitempty"`
	Skipped     bool        `json:"skipped,omitempty"`
	// Missed says why the run does not meet its request in full, if it does not.
	Missed string `json:"missed,omitempty"`
}

// Prices is a site's tariff. Prices from FirmUntil on are ceilings.
type Prices struct {
	Plan      string    `json:"plan"`
	Currency  string    `json:"currency"`
	FirmUntil time.Time `json:"firm_until"`
	Prices    []Price   `json:"prices"`
	// Fallback says why the plan is not the solver's finished one, and StandIn what
	// took the place of missing inputs. Both are empty on an ordinary night.
	Fallback string `json:"fallback,omitempty"`
	StandIn  string `json:"stand_in,omitempty"`
}

// Price is the price per kWh from Start up to End.
type Price struct {
	Start time.Time `json:"start"`
	End   time.Time `json:"end"`
	Value float64   `json:"value"`
}

// Reading is the energy that a household drew from Start up to End. Export is negative.
type Reading struct {
	Start time.Time `json:"start"`
	End   time.Time `json:"end"`
	KWh   float64   `json:"kwh"`
}

// ParseReading decodes a reading, and refuses one that no household can have sent. Its errors name
// the field. The daemon keeps such a reading, and holds it for the operator.
func ParseReading(payload []byte) (Reading, error) {
	const firstYear, mostKW = 2000, 1000 // a clock that is unset shows 1970
	r, err := cycle.ParseReading(payload)
	switch {
	case err != nil:
		return Reading{}, err
	case r.Start.Year() < firstYear:
		return Reading{}, fmt.Errorf("start: is before the year %d", firstYear)
	case math.Abs(r.KWh) > mostKW*r.Hours():
		return Reading{}, fmt.Errorf("kwh: %g in %s is over %d kW; is it in watt-hours?", r.KWh, r.End.Sub(r.Start), mostKW)
	}
	return Reading(r), nil
}

// Publication is a message for Link.Publish. A retained one with no payload clears its topic.
type Publication struct {
	Topic   string
	Payload []byte
	Retain  bool
	err     error
}

// To addresses a receipt to a meter.
func (r Receipt) To(site, meter string) Publication {
	payload, err := json.Marshal(r)
	return Publication{Topic: MeterTopic(site, meter, KindReceipt), Payload: payload, err: err}
}

// To addresses a schedule to a meter.
func (s Schedule) To(site, meter string) Publication {
	if s.Devices == nil {
		s.Devices = []Run{}
	}
	payload, err := json.Marshal(s)
	return Publication{Topic: MeterTopic(site, meter, KindSchedule), Payload: payload, Retain: true, err: err}
}

// To addresses prices to a site.
func (p Prices) To(site string) Publication {
	if p.Prices == nil {
		p.Prices = []Price{}
	}
	payload, err := json.Marshal(p)
	return Publication{Topic: SiteTopic(site, KindPrices), Payload: payload, Retain: true, err: err}
}
