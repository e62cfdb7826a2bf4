package pages

import (
	"net/http"
	"strings"

	"offpeak/internal/admin"
	"offpeak/internal/cycle"
	"offpeak/web/internal/query"
)

const (
	metersPerPage   = 25
	rejectionsShown = 25
)

type meterCounts struct{ All, Connected, GoneSilent, NeverHeard int }

// Silent counts the meters that should have been heard lately, and were not.
func (c meterCounts) Silent() int { return c.GoneSilent + c.NeverHeard }

func countMeters(meters []query.Meter) meterCounts {
	counts := meterCounts{All: len(meters)}
	for _, m := range meters {
		switch {
		case m.Connected == admin.Connected:
			counts.Connected++
		case m.State == admin.Silent:
			counts.GoneSilent++
		case m.State == admin.NeverHeard:
			counts.NeverHeard++
		}
	}
	return counts
}

type metersView struct {
	frame
	Counts      meterCounts
	Meters      []query.Meter
	Filter      admin.MeterFilter
	SilentAfter string
	After, Next string
	Rejections  []cycle.Rejection
}

func metersPage(v visit) error {
	meters, err := v.site.Meters()
	if err != nil {
		return err
	}
	_, silentAfter := v.site.Daemon.Alerting()
	view := metersView{
		frame: v.liveFrame("Meters", "meters", 5), Counts: countMeters(meters), SilentAfter: duration(silentAfter.Hours()), After: v.r.FormValue("after"),
		Filter: admin.MeterFilter{
			Find: strings.TrimSpace(v.r.FormValue("find")), States: v.r.FormValue("state"), Connected: admin.Connection(v.r.FormValue("connected")),
		},
	}
	if v.r.FormValue("silent") != "" {
		view.Filter.States = admin.Unheard
	}
	if view.Meters, err = v.site.Choose(meters, view.Filter, view.After); err != nil {
		return err
	}
	if len(view.Meters) > metersPerPage {
		view.Meters, view.Next = view.Meters[:metersPerPage], view.Meters[metersPerPage-1].ID
	}
	if view.Rejections, err = v.site.Store.Rejections(v.site.ID, "", rejectionsShown); err != nil {
		return err
	}
	return v.render(http.StatusOK, "meters", view)
}
