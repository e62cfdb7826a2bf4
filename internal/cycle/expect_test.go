package cycle_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"offpeak/grid"
	"offpeak/internal/cycle"
	"offpeak/scheduler"
)

// pastDays returns a history in which, on each of the days before Wednesday the 14th, meters h0 and
// up plugged in at 18:00 for 10 kWh.
func pastDays(days int, cars func(cycle.Date) int) (log []cycle.PastRequest) {
	zone := berlin().Location()
	for age := 1; age <= days; age++ {
		date := cycle.Date("2026-01-14").AddDays(-age)
		for i := range cars(date) {
			log = append(log, cycle.PastRequest{Meter: fmt.Sprint("h", i), Request: cycle.Request{
				ID: "ev", Kind: grid.Preemptive, Earliest: date.At(18*time.Hour, zone), Deadline: date.At(31*time.Hour, zone), EnergyKWh: 10, MaxKW: 7,
			}})
		}
	}
	return log
}

func always(n int) func(cycle.Date) int { return func(cycle.Date) int { return n } }

func (n *night) foresee(date cycle.Date, log []cycle.PastRequest) *cycle.Inputs {
	n.Helper()
	history, err := n.Site().Recall(n.now, func(cycle.Date) ([]cycle.HouseholdDay, error) { return nil, nil }, func() []cycle.PastRequest { return log })
	if err != nil {
		n.Fatal(err)
	}
	in, err := n.Prepare(date, cycle.Forecast{History: history}, n.now)
	if err != nil {
		n.Fatal(err)
	}
	return in
}

func TestWeekdaysAndWeekendsAreExpectedApart(t *testing.T) {
	log := pastDays(28, func(date cycle.Date) int {
		if date.Weekday() == time.Saturday || date.Weekday() == time.Sunday {
			return 2
		}
		return 6
	})
	near(t, "cars on Thursday", newNight(t, berlin(), "14 22:00").foresee("2026-01-15", log).Expectation.Late.Requests, 6)
	near(t, "kWh on Saturday", newNight(t, berlin(), "16 22:00").foresee("2026-01-17", log).Expectation.Late.EnergyKWh, 20)
}

func TestTheForecastFollowsGrowth(t *testing.T) {
	log := pastDays(28, func(date cycle.Date) int {
		if date >= "2026-01-07" {
			return 20
		}
		return 10
	})
	if cars := newNight(t, berlin(), "14 22:00").foresee("2026-01-15", log).Expectation.Late.Requests; cars < 18 || cars > 22 {
		t.Errorf("%.1f cars are expected, a week after their number went from 10 to 20", cars)
	}
}

func TestAHomeThatHasAskedIsNotExpectedAgain(t *testing.T) {
	n := newNight(t, berlin(), "14 22:00")
	n.accept("h0", car("other-id", "15 16:00", "16 06:00", 25))
	n.accept("h1", cycle.Request{ID: "ev", Kind: grid.Preemptive, EnergyKWh: 10, MaxKW: 7, Repeat: &cycle.Repeat{Earliest: "19:00", Deadline: "07:00"}})
	n.accept("h2", dishes("d", "15 18:00", "16 06:00"))
	e := n.foresee("2026-01-15", pastDays(14, always(4))).Expectation
	near(t, "cars to come", e.Late.Requests, 2)
	near(t, "requests in all", e.All().Requests, 5)
}

func TestWhatWasAnnouncedIsNotExpectedLate(t *testing.T) {
	log := pastDays(14, always(4))
	for i := range log {
		log[i].Asked = log[i].Earliest.Add(-30 * time.Hour)
	}
	if in := newNight(t, berlin(), "14 22:00").foresee("2026-01-15", log); in.Expected != nil {
		t.Errorf("%v is expected", in.Expectation.Late)
	}
}

func TestASiteSaysThatItIsLearningAndCanDoWithout(t *testing.T) {
	n := newNight(t, berlin(), "14 22:00")
	for days, learning := range map[int]bool{0: true, 3: true, 7: false} {
		if e := n.foresee("2026-01-15", pastDays(days, always(4))).Expectation; e.Learning() != learning || e.HistoryDays != days {
			t.Errorf("after %d days: %+v", days, e)
		}
	}
	site := berlin()
	site.Forecast = false
	if in := newNight(t, site, "14 22:00").foresee("2026-01-15", pastDays(7, always(4))); in.Expectation != nil || in.Expected != nil {
		t.Errorf("with the forecast off, %+v is expected", in.Expectation)
	}
}

func TestALargeSiteIsSampled(t *testing.T) {
	in := newNight(t, berlin(), "14 22:00").foresee("2026-01-15", pastDays(3, always(10_000)))
	if cars := in.Expectation.Late.Requests; cars < 9500 || cars > 10_500 || len(in.Expected[0].Households) > 3000 {
		t.Errorf("%d meters stand for %.0f cars", len(in.Expected[0].Households), cars)
	}
}

func TestErasureReachesTheForecast(t *testing.T) {
	in := newNight(t, berlin(), "14 22:00").foresee("2026-01-15", pastDays(7, always(4)))
	problem, err := in.Problem()
	if err != nil {
		t.Fatal(err)
	}
	record := cycle.Record{Inputs: in, Solution: scheduler.Base(problem)}
	erased := record.Erase("h2")
	stored, _ := json.Marshal(record)
	if !erased || in.Erased != 1 || strings.Contains(string(stored), `"h2"`) || !strings.Contains(string(stored), `"h3"`) {
		t.Errorf("erased: %t, leaving %s", erased, stored)
	}
}
