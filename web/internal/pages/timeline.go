package pages

import (
	"fmt"
	"math"
	"time"

	"offpeak/internal/cycle"
	"offpeak/web/internal/query"
)

// timeline lays runs out along a stretch of time. Positions are percentages of it.
type timeline struct {
	site     query.Site
	from, to time.Time
	Ticks    []tick
	Rows     []track
}

type tick struct {
	At    float64
	Label string
}

// track is one device: its window, and within that the times at which it runs, or supplies its home.
type track struct {
	Meter, Device, Description string
	Window                     bar
	Runs, Supplies             []bar
	Now                        float64 // 0 if it is not on the timeline
}

type bar struct{ From, Width float64 }

func newTimeline(site query.Site, from, to time.Time) timeline {
	t := timeline{site: site, from: from, to: to}
	for hour := 0; hour < 48; hour += 6 {
		if at := site.Date(from).At(time.Duration(hour)*time.Hour, site.Location()); !at.Before(from) && at.Before(to) {
			t.Ticks = append(t.Ticks, tick{t.position(at), at.Format("15:04")})
		}
	}
	return t
}

func (t timeline) position(at time.Time) float64 {
	share := at.Sub(t.from).Hours() / t.to.Sub(t.from).Hours()
	return math.Round(1e4*min(1, max(0, share))) / 100
}

func (t timeline) bar(from, to time.Time) bar {
	return bar{t.position(from), math.Round(100*(t.position(to)-t.position(from))) / 100}
}

func (t timeline) bars(bursts []cycle.Interval) (bars []bar) {
	for _, burst := range bursts {
		bars = append(bars, t.bar(burst.Start, burst.End))
	}
	return bars
}

func (t timeline) row(meter string, run cycle.Schedule) track {
	row := track{Meter: meter, Device: run.ID, Window: t.bar(run.Earliest, run.Deadline), Runs: t.bars(run.Bursts()), Supplies: t.bars(run.Supplies())}
	switch window := span(t.site, run.Earliest, run.Deadline); {
	case run.Skipped:
		row.Device, row.Description = run.ID+" (skipped)", "Skipped, may run "+window
	case run.StartLevel != nil:
		row.Description = fmt.Sprintf("Draws %s kWh and supplies %s kWh, %s", amount(totalKWh(run.Bursts())), amount(totalKWh(run.Supplies())), span(t.site, run.Start, run.End))
	default:
		row.Description = fmt.Sprintf("%s kWh, runs %s, may run %s", amount(max(0, run.EnergyKWh-max(0, run.ShortKWh))), span(t.site, run.Start, run.End), window)
	}
	if now := t.site.Daemon.Now().Truncate(time.Minute); now.Before(t.to) {
		row.Now = t.position(now)
	}
	return row
}
