package pages

import (
	"net/http"
	"slices"
	"strings"

	"offpeak/internal/cycle"
	"offpeak/web/internal/query"
)

const (
	metersPerPage   = 25
	rejectionsShown = 25
)

type meterCounts struct{ All, Silent int }

func countMeters(meters []query.Meter) meterCounts {
	counts := meterCounts{All: len(meters)}
	for _, m := range meters {
		if m.Silent {
			counts.Silent++
		}
	}
	return counts
}

type metersView struct {
	frame
	Counts      meterCounts
	Meters      []query.Meter
	Find        string
	OnlySilent  bool
	After, Next string
	Rejections  []cycle.Rejection
}

func metersPage(v visit) error {
	meters, err := v.site.Meters()
	if err != nil {
		return err
	}
	view := metersView{
		frame: v.liveFrame("Meters", "meters", 5), Counts: countMeters(meters),
		Find: strings.TrimSpace(v.r.FormValue("find")), OnlySilent: v.r.FormValue("silent") != "", After: v.r.FormValue("after"),
	}
	view.Meters = slices.DeleteFunc(meters, func(m query.Meter) bool {
		return m.ID <= view.After || view.OnlySilent && !m.Silent || !strings.Contains(strings.ToLower(m.ID), strings.ToLower(view.Find))
	})
	if len(view.Meters) > metersPerPage {
		view.Meters, view.Next = view.Meters[:metersPerPage], view.Meters[metersPerPage-1].ID
	}
	if view.Rejections, err = v.site.Store.Rejections(v.site.ID, "", rejectionsShown); err != nil {
		return err
	}
	return v.render(http.StatusOK, "meters", view)
}
