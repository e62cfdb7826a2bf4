package simulator

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"offpeak/internal/cycle"
	"offpeak/internal/effect"
	"offpeak/internal/neighbourhood"
	"offpeak/storage"
)

func TestADemoWithAControlGroupFindsTheEffect(t *testing.T) {
	demo := smallDemo(t, "2026-10-24")
	demo.Neighbourhood.Homes, demo.Neighbourhood.Disobedient, demo.ControlShare = 24, 0, 0.5
	var out strings.Builder
	must(t, demo.Run(t.Context(), &out))
	mustMatch(t, out.String(), `audited by their meters, 0 faulty`, `Days +2 from 2026-10-24`, `Price paid, EUR/kWh +0\.3000 +0\.2\d+ .* lower`)
}

// A population is what a daemon stored of some homes' hours, all managed or all run at once. Trials draw
// their homes from it, so their true effect is known.
type population struct {
	site  cycle.Site
	plans []cycle.Plan
	days  [][]storage.HomeDay // by plan, then by home
	peaks map[int]float64
}

// suburb is the default neighbourhood without solar power, under which the plan would put the homes' peak.
func suburb(homes int) neighbourhood.Config {
	c := neighbourhood.Default()
	c.Homes, c.Solar = homes, 0
	return c
}

// garage has a car behind each meter, and nothing else.
func garage(homes int) neighbourhood.Config {
	c := suburb(homes)
	c.Cars, c.WaterHeaters, c.HeatPumps, c.Dishwashers, c.Washers, c.Dryers, c.BaseKWhPerYear = 1, 0, 0, 0, 0, 0, 0
	return c
}

func newPopulation(tb testing.TB, homes neighbourhood.Config, days int, atOnce bool) *population {
	demo := Demo{Neighbourhood: homes, First: "2026-03-02", Days: days, Effort: 0.02}
	if atOnce {
		demo.ControlShare = 1 - 1e-9
	}
	sc, err := demo.scene()
	must(tb, err)
	s, err := openStage(tb.Context(), sc, quietly(tb))
	must(tb, err)
	defer s.close()
	must(tb, s.runUntil(tb.Context(), sc.first.AddDays(days).At(8*time.Hour, sc.site.Location()), nil)) // offline meters are back by then
	p := &population{site: sc.site, peaks: map[int]float64{}}
	p.plans, err = s.daemon.Store().Plans(sc.site.ID, sc.first, sc.first.AddDays(days-1), 0)
	must(tb, err)
	for _, plan := range p.plans {
		day, err := s.daemon.Store().HomeDays(sc.site.ID, plan.Date, "", 0)
		must(tb, err)
		p.days = append(p.days, day)
	}
	return p
}

// peakPerHome returns the mean daily peak per home of so many homes drawn from p.
func (p *population) peakPerHome(size int) float64 {
	draws := 200 + 20_000/size
	if _, known := p.peaks[size]; !known {
		dice := rand.New(rand.NewPCG(uint64(size), 1))
		for range draws {
			for _, day := range p.days {
				totalKWh := make([]float64, len(day[0].Metered))
				for range size {
					for t, r := range day[dice.IntN(len(day))].Metered {
						totalKWh[t] += r.KWh
					}
				}
				p.peaks[size] += slices.Max(totalKWh) / float64(size*draws*len(p.days))
			}
		}
	}
	return p.peaks[size]
}

// A member of a trial is one of a population's homes, under an id that decides its group.
type member struct {
	id   string
	home int
	// joins is its first day, and patchy is its chance of losing up to six hours of a day.
	joins  int
	patchy float64
}

func compare(control, managed *population, group cycle.ControlGroup, members []member, dice *rand.Rand) effect.Report {
	site := control.site
	site.ControlGroup = group
	trial := effect.NewTrial(site)
	for d, plan := range control.plans {
		settlers := map[*population]cycle.Settler{control: site.Settler(plan.Date, control.plans[d:d+1]), managed: site.Settler(plan.Date, managed.plans[d:d+1])}
		for _, m := range members {
			if len(control.plans)-d <= m.joins { // the plans are newest first
				continue
			}
			from := managed
			if group.Has(m.id) {
				from = control
			}
			day := from.days[d][m.home]
			if dice.Float64() < m.patchy {
				gap := dice.IntN(len(day.Metered))
				day.Metered = slices.Concat(day.Metered[:gap], day.Metered[min(len(day.Metered), gap+1+dice.IntN(6)):])
			}
			bill := settlers[from].Settle(cycle.HouseholdDay{Meter: day.Meter}, day.Metered)
			trial.Add(plan.Horizon, cycle.HouseholdDay{Meter: m.id, Schedules: day.Schedules}, day.Metered, bill)
		}
		trial.EndDay()
	}
	return trial.Report()
}

// eachComparison visits a report's comparisons. The hours share one name.
func eachComparison(r effect.Report, visit func(name string, c effect.Comparison)) {
	for _, c := range r.Measures {
		visit(c.ID, c)
	}
	for _, hour := range r.Hours {
		visit("hours", hour.Comparison)
	}
}

// A score counts, over many trials, the intervals of one measure.
type score struct{ intervals, cover, clear, truth, difference, width float64 }

// trials draws sites of so many homes, of which a quarter are controls. One home in five joins
// late, and one in five has a gap on half of its days.
func trials(control, managed *population, homes, seeds int) map[string]score {
	dice, half := rand.New(rand.NewPCG(uint64(homes), 2)), cycle.ControlGroup{Share: 0.5}
	var everyone []member
	for id, next := 0, map[bool]int{}; len(everyone) < 2*len(control.days[0]); id++ { // each home once in each group
		if in := half.Has(fmt.Sprint(id)); next[in] < len(control.days[0]) {
			everyone = append(everyone, member{id: fmt.Sprint(id), home: next[in]})
			next[in]++
		}
	}
	truth := map[string]float64{}
	eachComparison(compare(control, managed, half, everyone, dice), func(_ string, c effect.Comparison) { truth[c.ID] = c.Difference })

	scores := map[string]score{}
	for seed := range seeds {
		members := make([]member, homes)
		for i := range members {
			members[i] = member{id: fmt.Sprint("home-", i), home: dice.IntN(len(control.days[0]))}
			switch dice.IntN(5) {
			case 0:
				members[i].joins = dice.IntN(len(control.plans))
			case 1:
				members[i].patchy = 0.5
			}
		}
		r := compare(control, managed, cycle.ControlGroup{Share: 0.25, Seed: uint64(seed)}, members, dice)
		truth[effect.PeakPerHome] = managed.peakPerHome(max(1, r.PeakHomes)) - control.peakPerHome(max(1, r.PeakHomes))
		eachComparison(r, func(name string, c effect.Comparison) {
			if c.Interval == nil {
				return
			}
			s := scores[name]
			s.intervals++
			s.truth, s.difference, s.width = s.truth+truth[c.ID], s.difference+c.Difference, s.width+c.Interval.High-c.Interval.Low
			if c.Interval.Low <= truth[c.ID] && truth[c.ID] <= c.Interval.High {
				s.cover++
			}
			if c.Clear() {
				s.clear++
			}
			scores[name] = s
		})
	}
	return scores
}

func TestIntervalsFindATrueEffectAndSeldomAFalseOne(t *testing.T) {
	atOnce, managed := newPopulation(t, garage(30), 3, true), newPopulation(t, garage(30), 3, false)
	none, some := trials(atOnce, atOnce, 60, 100), trials(atOnce, managed, 60, 100)
	for _, name := range []string{effect.PeakPerHome, effect.OwnPeak, effect.Bill, "hours"} {
		for kind, s := range map[string]score{"no effect": none[name], "an effect": some[name]} {
			if s.intervals < 95 || s.cover < 0.9*s.intervals {
				t.Errorf("%s with %s: %g of %g intervals hold the truth", name, kind, s.cover, s.intervals)
			}
		}
	}
	if s := trials(atOnce, managed, 8000, 2)[effect.PeakPerHome]; s.clear < 2 || s.difference >= 0 {
		t.Errorf("the lower peak was found in %g of 2 large trials: %+v", s.clear, s)
	}
	// The control group is a third of the other's size, which alone would raise its peak by a good deal.
	if s := none[effect.PeakPerHome]; max(s.difference, -s.difference)/s.intervals > 0.1 {
		t.Errorf("with no effect, the peaks differ by %g kW on average", s.difference/s.intervals)
	}
}

// BenchmarkEffectIntervals prints the figures of docs/methods/effect.md.
func BenchmarkEffectIntervals(b *testing.B) {
	b.Run("suburb", func(b *testing.B) { printScores(b, suburb(120)) })
	b.Run("garage", func(b *testing.B) { printScores(b, garage(120)) })
}

func printScores(b *testing.B, homes neighbourhood.Config) {
	const days = 7
	atOnce, managed := newPopulation(b, homes, days, true), newPopulation(b, homes, days, false)
	for b.Loop() {
		for _, run := range [][2]int{{40, 500}, {200, 300}, {1000, 100}} {
			size, seeds := run[0], run[1]
			for _, other := range []*population{atOnce, managed} {
				scores := trials(atOnce, other, size, seeds)
				for _, name := range []string{effect.PeakPerHome, effect.OwnPeak, effect.Energy, effect.Bill, effect.Price, effect.Overrides, "hours"} {
					if s := scores[name]; s.intervals > 0 {
						fmt.Printf("%3d homes, effect %-5t %-13s %5.0f intervals: true %+.3f, found %+.3f ± %.3f; %5.1f %% hold the truth, %5.1f %% leave out zero\n", size, other == managed,
							name, s.intervals, s.truth/s.intervals, s.difference/s.intervals, s.width/s.intervals/2, 100*s.cover/s.intervals, 100*s.clear/s.intervals)
					}
				}
			}
		}
	}
}
