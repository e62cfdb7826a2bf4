package cycle_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"offpeak/grid"
	"offpeak/internal/cycle"
)

// rebateDay has slots of an hour, a spot price of 0.05 before noon and 0.15 after, and a peak cost of 2.
func rebateDay(prices []float64) (cycle.Site, cycle.Plan) {
	site := berlin()
	site.SlotMinutes, site.LookAheadHours = 60, 0
	spot := slices.Concat(slices.Repeat([]float64{0.05}, 12), slices.Repeat([]float64{0.15}, 12))
	return site, cycle.Plan{Horizon: site.Horizon("2026-01-15"), PriceMax: 0.30, PeakCost: 2, Prices: prices, Spot: spot}
}

// carHome draws 1 kW all day. Its car of 7 kWh could start at earliest, is scheduled for
// one hour, and runs in another.
func carHome(site cycle.Site, plan cycle.Plan, meter string, earliest, scheduled, ran int) cycle.MeteredDay {
	home := cycle.MeteredDay{Schedules: []cycle.Schedule{{
		Kind: grid.Preemptive, Earliest: plan.Time(earliest), Start: plan.Time(scheduled), End: plan.Time(scheduled + 1),
		SlotMinutes: 60, PowerKW: []float64{7}, EnergyKWh: 7, MaxKW: 7,
	}}}
	for t := range 24 {
		home.Readings = append(home.Readings, cycle.Reading{Start: plan.Time(t), End: plan.Time(t).Add(time.Hour), KWh: 1})
	}
	home.Readings[ran].KWh += 7
	home.Settlement = site.Settler(plan.Date, []cycle.Plan{plan}).Settle(cycle.HouseholdDay{Meter: meter, Schedules: home.Schedules}, home.Readings)
	return home
}

func TestTheGainIsWhatTheReadingsBearOut(t *testing.T) {
	prices := slices.Repeat([]float64{0.30}, 24)
	prices[12], prices[13] = 0.29, 0.29
	site, plan := rebateDay(prices)
	abc := []string{"a", "b", "c"}
	var followed, ignored cycle.Gain
	followed.AddDay(plan, []cycle.MeteredDay{carHome(site, plan, "a", 8, 8, 8), carHome(site, plan, "b", 8, 12, 12), carHome(site, plan, "c", 8, 13, 13)})
	// The peak falls from 24 to 10 kW. 14 kWh cost 0.10 more at spot, and 20 kWh earn 0.01 less.
	near(t, "gain", followed.Total, 2*14-1.40-0.20)
	near(t, "rebate", followed.Rebates(abc, 0.5)["b"], cycle.RoundMoney(0.5*(2*7-0.70-0.11)/2))
	near(t, "rebate with nobody else", followed.Rebates(abc[:1], 0.5)["a"], 0)

	ignored.AddDay(plan, []cycle.MeteredDay{carHome(site, plan, "a", 8, 8, 8), carHome(site, plan, "b", 8, 12, 8), carHome(site, plan, "c", 8, 13, 8)})
	if ignored.Total > 0 || ignored.Rebates(abc, 0.5)["a"] != 0 {
		t.Errorf("cars that all ran at once gain %g", ignored.Total)
	}
}

// Whenever a home's car runs, by its schedule or against it, the home's rebate is the same. So the
// cheapest hour at the published prices is the cheapest after the rebate too.
func TestTheRebateLeavesEveryScheduleACheapestOne(t *testing.T) {
	for seed := range uint64(10) {
		random, prices := rand.New(rand.NewPCG(seed, 0)), make([]float64, 24)
		for hour := range prices {
			prices[hour] = 0.30 - 0.002*random.Float64()
		}
		site, plan := rebateDay(prices)
		var others []cycle.MeteredDay
		for i := range 5 {
			hour := 6 + random.IntN(18)
			others = append(others, carHome(site, plan, fmt.Sprint("h", i), 6, hour, hour))
		}
		var rebates, gains []float64
		for hour := 6; hour < 24; hour++ {
			for _, scheduled := range []int{hour, 20} {
				var gain cycle.Gain
				gain.AddDay(plan, append(slices.Clone(others), carHome(site, plan, "me", 6, scheduled, hour)))
				rebates, gains = append(rebates, gain.Rebates([]string{"h0", "h1", "h2", "h3", "h4", "me"}, 0.5)["me"]), append(gains, gain.Total)
			}
		}
		if least := slices.Min(rebates); least <= 0 || math.Abs(slices.Max(rebates)-least) > 1e-9 {
			t.Errorf("seed %d: the rebate goes from %g to %g", seed, least, slices.Max(rebates))
		}
		// An equal part of the whole gain would have outweighed every difference in price.
		if swing := (slices.Max(gains) - slices.Min(gains)) / 6; swing < 7*0.002 {
			t.Errorf("seed %d: the home's choice moves its part of the gain by only %g, so this shows nothing", seed, swing)
		}
	}
}

func TestRebatesNeverExceedTheGain(t *testing.T) {
	scaled := 0
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		site, plan := rebateDay(slices.Repeat([]float64{0.30 - 0.1*random.Float64()}, 24))
		var homes []cycle.MeteredDay
		var meters []string
		for i := range 2 + random.IntN(5) {
			hour := 6 + random.IntN(6)
			meters = append(meters, fmt.Sprint("h", i))
			homes = append(homes, carHome(site, plan, meters[i], 6, hour, hour))
		}
		var gain cycle.Gain
		gain.AddDay(plan, homes)
		var paid float64
		for _, rebate := range gain.Rebates(meters, 0.9) {
			paid += rebate
		}
		if paid > max(0, gain.Total)+1e-9 {
			t.Errorf("seed %d: %g is paid of a gain of %g", seed, paid, gain.Total)
		}
		if paid > 0 && paid > gain.Total-0.01*float64(len(meters)) {
			scaled++
		}
	}
	if scaled == 0 {
		t.Error("the rebates never reached the gain, so this shows nothing")
	}
}

func TestHalfACentIsRoundedAwayFromZero(t *testing.T) {
	for kwh, want := range map[float64]float64{3.35: 1.01, -3.35: -1.01, 0.15: 0.05, 3.349: 1, 33333.35: 10000.01} {
		near(t, "amount", cycle.RoundMoney(kwh*0.3), want)
	}
}

func TestTheGainCountsAMonthsPeakCutOnce(t *testing.T) {
	for cuts, month := range map[float64]*cycle.MonthPeak{3: nil, 2: {}} {
		var gain cycle.Gain
		for _, date := range []cycle.Date{"2026-01-30", "2026-01-31", "2026-02-01"} {
			site, plan := rebateDay(slices.Repeat([]float64{0.30}, 24))
			plan.Horizon, plan.Spot, plan.MonthPeak = site.Horizon(date), nil, month
			gain.AddDay(plan, []cycle.MeteredDay{carHome(site, plan, "a", 8, 8, 8), carHome(site, plan, "b", 8, 12, 12)})
		}
		near(t, "gain", gain.Total, cuts*2*7)
	}
}
