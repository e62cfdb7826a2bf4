package openadr

import (
	"fmt"
	"time"

	"offpeak/internal/cycle"
	"offpeak/web/internal/query"
)

type metadata struct {
	ID         string    `json:"id"`
	Created    time.Time `json:"createdDateTime"`
	Modified   time.Time `json:"modificationDateTime"`
	ObjectType string    `json:"objectType"`
}

type program struct {
	metadata
	Name        string       `json:"programName"`
	Descriptors []descriptor `json:"payloadDescriptors"`
}

type event struct {
	metadata
	ProgramID   string       `json:"programID"`
	Name        string       `json:"eventName"`
	Descriptors []descriptor `json:"payloadDescriptors"`
	Period      period       `json:"intervalPeriod"`
	Intervals   []interval   `json:"intervals"`
}

type descriptor struct {
	ObjectType  string `json:"objectType"`
	PayloadType string `json:"payloadType"`
	Units       string `json:"units"`
	Currency    string `json:"currency"`
}

type period struct {
	Start    time.Time `json:"start"`
	Duration string    `json:"duration"` // of each interval
}

type interval struct {
	ID       int       `json:"id"`
	Payloads []payload `json:"payloads"`
}

type payload struct {
	Type   string    `json:"type"`
	Values []float64 `json:"values"`
}

func priceIn(currency string) []descriptor {
	return []descriptor{{"EVENT_PAYLOAD_DESCRIPTOR", "PRICE", "KWH", currency}}
}

// newProgram describes a site as a program. It is dated from when the daemon began to serve it,
// since a site's creation is not recorded.
func newProgram(site query.Site, since time.Time) program {
	return program{metadata{site.ID, since.UTC(), since.UTC(), "PROGRAM"}, site.ID, priceIn(site.Currency)}
}

// newEvent holds a day's firm prices. The look-ahead stays out, because OpenADR
// has no way to say that a price is a ceiling.
func newEvent(site query.Site, plan cycle.Plan) (event, error) {
	first, err := site.Store.Plan(site.ID, plan.Date, 1)
	intervals := make([]interval, plan.DaySlots())
	for i := range intervals {
		intervals[i] = interval{i, []payload{{"PRICE", plan.Prices[i : i+1]}}}
	}
	return event{
		metadata:    metadata{site.ID + "_" + string(plan.Date), first.Created.UTC(), plan.Created.UTC(), "EVENT"},
		ProgramID:   site.ID,
		Name:        string(plan.Date),
		Descriptors: priceIn(plan.Currency),
		Period:      period{plan.Start.UTC(), fmt.Sprintf("PT%dM", plan.SlotMinutes)},
		Intervals:   intervals,
	}, err
}
