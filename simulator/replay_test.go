package simulator

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"offpeak/importer"
	"offpeak/internal/solver"
	"offpeak/internal/study/replay"
)

// A daemon with meters over MQTT and a replay in memory must come to the same prices and peaks.
func TestLiveAndReplayTakeOnePath(t *testing.T) {
	p, random := logPlay(t), rand.New(rand.NewPCG(3, 4))
	p.Requests, p.Spot, p.Days = nil, &importer.Series{}, 4
	for h := -24; h < 144; h++ {
		p.Spot.Intervals = append(p.Spot.Intervals, importer.Interval{Start: hour(h), End: hour(h + 1), Value: 0.1})
	}
	for day := range p.Days {
		for car := range 8 {
			comes := hour(24*day + 16).Add(time.Duration(random.IntN(300))*time.Minute + time.Duration(1+car)*time.Second)
			p.Requests = append(p.Requests, importer.Request{
				Meter: fmt.Sprint("h", car), ID: fmt.Sprint("ev", day), Kind: "preemptive", Earliest: comes, Deadline: hour(24*day + 31), EnergyKWh: float64(8 + random.IntN(16)),
			})
		}
	}
	slices.SortFunc(p.Requests, func(a, b importer.Request) int { return a.Earliest.Compare(b.Earliest) })

	sc, last, _ := p.scene()
	live, err := perform(t.Context(), sc, last, p.Surroundings)
	must(t, err)
	must(t, live.err())
	replayed, err := replay.Files{
		Site: p.Site, Requests: p.Requests, Spot: p.Spot, First: p.First, MaxKW: p.MaxKW, Unannounced: true,
		Tariffs: replay.Tariffs{Night: replay.DefaultNight}, Solver: solver.InProcess{},
	}.Run(t.Context())
	must(t, err)

	offpeak := replayed.Strategies[3]
	for day := range p.Days - 1 { // a replay expects no request after its last day
		if !slices.Equal(live.plans[day].Prices[:96], offpeak.Prices[96*day:][:96]) {
			t.Errorf("day %d has other prices:\n%v\n%v", day+1, live.plans[day].Prices[:96], offpeak.Prices[96*day:][:96])
		}
		if metered, flat := live.after.peaksKW[day], live.before.peaksKW[day]; math.Abs(metered-offpeak.Days[day].PeakKW) > 0.02*metered || day > 0 && metered > 0.7*flat {
			t.Errorf("day %d peaks at %.2f kW live, %.2f replayed and %.2f on the flat tariff", day+1, metered, offpeak.Days[day].PeakKW, flat)
		}
	}
}
