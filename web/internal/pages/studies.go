package pages

import (
	"cmp"
	"context"
	"net/url"
	"slices"
	"strings"

	"offpeak/internal/chart"
	"offpeak/internal/cycle"
	"offpeak/internal/study/frontier"
	"offpeak/pricing"
	"offpeak/web/internal/query"
	"offpeak/web/internal/study"
)

// studyView is a form that starts a study of one day, above the latest one's progress.
type studyView[T any] struct {
	frame
	study.Progress[T]
	Form    form
	Dates   []cycle.Date // that have a plan, newest first
	Failure string
	Charts  []chart.Chart
}

// Methods lists the choices of the field "method".
func (studyView[T]) Methods() []string { return pricing.Methods() }

func newStudyView[T any](v visit, title, tab string, f form, progress study.Progress[T]) (studyView[T], error) {
	view := studyView[T]{frame: v.liveFrame(title, tab, 1), Progress: progress, Form: f}
	view.Refresh = v.r.URL.Path
	if !progress.Running {
		view.Refresh = ""
	}
	if progress.Err != nil {
		_, view.Failure = query.Explain(v.site.Daemon, progress.Err)
	}
	dates, err := v.site.Store.PlanDates(v.site.ID)
	slices.Reverse(dates)
	view.Dates = dates
	return view, err
}

// studyDate reads the day to study, and returns its plan.
func (f *form) studyDate(site query.Site) (cycle.Plan, error) {
	date, err := query.ParseDate("date", f.text("date"))
	if err != nil {
		return cycle.Plan{}, err
	}
	return site.Store.Plan(site.ID, date, 0)
}

// sameForm returns the address of the study's result, with the form filled in as it was sent.
func sameForm(v visit, f form) string { return v.r.URL.Path + "?" + f.Values.Encode() + "#result" }

type whatIfResult struct {
	study.Comparison
	Changes string
}

func (s *server) whatIfPage(v visit) error { return s.showWhatIf(v, form{Values: v.r.Form}) }

func (s *server) showWhatIf(v visit, f form) error {
	view, err := newStudyView(v, "What-if", "what-if", f, s.whatIfs.Progress(v.site.ID))
	if err != nil {
		return err
	}
	if result := view.Result; result != nil {
		was, is := result.Published, result.WhatIf
		compare := func(title, unit string, published, whatIf []float64) chart.Chart {
			c := timeChart(v.site, title, unit, was.Start, was.SlotMinutes, len(published))
			c.Marks = []chart.Mark{{X: float64(was.FirmUntil.Unix()), Label: "look-ahead"}}
			c.Series = []chart.Series{
				{Name: "Published", Values: published, Shape: chart.Steps, Colour: chart.Blue},
				{Name: "What-if", Values: whatIf, Shape: chart.Steps, Colour: chart.Purple, Dashed: true},
			}
			return c
		}
		view.Charts = []chart.Chart{
			compare("Load on the feeder", "kW", was.Planned.LoadKW, is.Planned.LoadKW),
			compare("Prices", was.Currency+"/kWh", was.Prices, is.Prices),
		}
		view.Charts[1].Tight = true
	}
	return v.render(f.status(), "whatif", view)
}

func (s *server) startWhatIf(v visit) error {
	f := form{Values: v.r.PostForm}
	changes := cycle.Overrides{
		PeakCost: f.optional("peak_cost"), PriceMax: f.optional("price_max"), DelayCost: f.optional("delay_cost"),
		Margin: f.optional("margin"), Method: f.text("method"),
	}
	plan, err := f.studyDate(v.site)
	err = cmp.Or(err, study.Check(v.site.Site, changes))
	if err != nil && !f.refused(err) {
		return err
	}
	if f.Fault != nil {
		return s.showWhatIf(v, f)
	}
	site, described := v.site, describeChanges(f.Values)
	s.whatIfs.Start(s.ctx, site.ID, plan.Date, func(ctx context.Context, show func(whatIfResult)) error {
		comparison, err := study.WhatIf(ctx, site, plan.Date, changes)
		if err == nil {
			show(whatIfResult{comparison, described})
		}
		return err
	})
	return v.redirect(sameForm(v, f))
}

func describeChanges(values url.Values) string {
	var changes []string
	for _, name := range []string{"peak_cost", "price_max", "delay_cost", "margin", "method"} {
		if value := strings.TrimSpace(values.Get(name)); value != "" {
			changes = append(changes, name+" "+value)
		}
	}
	return cmp.Or(strings.Join(changes, ", "), "no change")
}

func (s *server) frontierPage(v visit) error { return s.showFrontier(v, form{Values: v.r.Form}) }

func (s *server) showFrontier(v visit, f form) error {
	view, err := newStudyView(v, "Frontier", "frontier", f, s.frontiers.Progress(v.site.ID))
	if err != nil {
		return err
	}
	if view.Result != nil && len(view.Result.Points) > 0 {
		view.Charts = []chart.Chart{frontierChart(*view.Result)}
	}
	return v.render(f.status(), "frontier", view)
}

func frontierChart(traced study.Frontier) chart.Chart {
	published := traced.Published
	c := chart.Chart{
		Title: "Revenue against peak", Unit: published.Currency, XLabel: "kW at the peak", Tight: true,
		Marks: []chart.Mark{{X: published.Planned.PeakKW, Label: "published"}},
	}
	var revenue chart.Values
	for _, p := range slices.SortedFunc(slices.Values(traced.Points), func(a, b frontier.Point) int { return cmp.Compare(a.PeakKW, b.PeakKW) }) {
		if !slices.Contains(c.X, p.PeakKW) { // several costs can choose one plan
			c.X, revenue = append(c.X, p.PeakKW), append(revenue, p.Revenue)
		}
	}
	c.Series = []chart.Series{{Name: "Revenue before the peak is paid for", Values: revenue, Shape: chart.Points}}
	return c
}

func (s *server) startFrontier(v visit) error {
	f := form{Values: v.r.PostForm}
	var peakCosts []float64
	for word := range strings.FieldsSeq(f.text("peak_costs")) {
		peakCosts = append(peakCosts, f.parse("peak_costs", strings.TrimRight(word, ",;")))
	}
	plan, err := f.studyDate(v.site)
	err = cmp.Or(err, study.CheckPeakCosts(peakCosts))
	if err != nil && !f.refused(err) {
		return err
	}
	if f.Fault != nil {
		return s.showFrontier(v, f)
	}
	site := v.site
	s.frontiers.Start(s.ctx, site.ID, plan.Date, func(ctx context.Context, show func(study.Frontier)) error {
		return study.Trace(ctx, site, plan.Date, peakCosts, show)
	})
	return v.redirect(sameForm(v, f))
}
