package api

import (
	"cmp"
	"context"
	"reflect"
	"slices"

	"offpeak/internal/cycle"
	"offpeak/meters"
	"offpeak/web/internal/access"
	"offpeak/web/internal/query"
)

func (s *server) addHouseholds() {
	own := func(id, method, path, summary string) route {
		return route{level: access.Household, id: id, pattern: method + " /sites/{id}/meters/{meter}" + path, summary: summary}
	}
	submit := own("submit-request", "POST", "/requests", "Add or change a request, in the form of the request topic")
	submit.rawBody = reflect.TypeFor[cycle.Request]()

	add(s, own("get-meter", "GET", "", "Get a meter"), func(_ context.Context, in *MeterPath) (query.Meter, error) {
		_, meter, err := s.meter(*in)
		return meter, err
	})
	add(s, own("get-schedule", "GET", "/schedule", "Get the message on the meter's schedule topic"), s.schedule)
	add(s, own("list-requests", "GET", "/requests", "List open requests with their schedules, by id"), s.listRequests)
	add(s, submit, s.submit)
	add(s, own("cancel-request", "DELETE", "/requests/{request}", "Cancel a request"), s.cancel)
	add(s, own("list-meter-rejections", "GET", "/rejections", "List rejected and missed requests, newest first"),
		func(_ context.Context, in *meterPageInput) (page[cycle.Rejection], error) {
			return s.rejections(in.SitePath, in.Meter, in.Paging)
		})
	add(s, own("list-readings", "GET", "/readings/{date}", "List a day's readings"), s.readings)
	add(s, own("list-settlements", "GET", "/settlements", "List each day's bill, newest first"), s.settlements)
	add(s, own("get-charging", "GET", "/charging", "Get the saved devices, the OCPP chargers and their latest plug-ins"), s.charging)
	add(s, own("list-devices", "GET", "/devices", "List the saved devices"), s.devices)
	add(s, own("save-device", "PUT", "/devices/{device}", "Add or replace a saved device"), s.saveDevice)
	add(s, own("remove-device", "DELETE", "/devices/{device}", "Remove a saved device, and list those that are left"), s.removeDevice)
	add(s, own("save-car", "PUT", "/car", "Save the car by which plug-ins are planned"), s.saveCar)
	add(s, own("change-plug-in", "POST", "/plug-in", "Change the need of a car that is plugged in, or charge it now"), s.changePlugIn)
	add(s, own("set-home-assistant", "PUT", "/home-assistant", "Turn Home Assistant discovery on or off"), s.setHomeAssistant)
}

func (s *server) schedule(_ context.Context, in *MeterPath) (meters.Schedule, error) {
	if _, _, err := s.meter(*in); err != nil {
		return meters.Schedule{}, err
	}
	return s.daemon.Schedule(in.Site, in.Meter)
}

type meterPageInput struct {
	MeterPath
	Paging
}

func (s *server) listRequests(_ context.Context, in *meterPageInput) (page[cycle.Entry], error) {
	site, meter, err := s.meter(in.MeterPath)
	if err != nil {
		return page[cycle.Entry]{}, err
	}
	open, err := site.OpenRequests(meter.ID)
	open = slices.DeleteFunc(open, func(e cycle.Entry) bool { return e.ID <= in.After })
	return newPage(open, in.Limit, func(e cycle.Entry) string { return e.ID }), err
}

type submitInput struct {
	MeterPath
	RawBody []byte
}

func (s *server) submit(_ context.Context, in *submitInput) (cycle.Receipt, error) {
	site, meter, err := s.meter(in.MeterPath)
	if err != nil {
		return cycle.Receipt{}, err
	}
	return site.SubmitJSON(meter.ID, in.RawBody)
}

type cancelInput struct {
	MeterPath
	Request string `path:"request"`
}

func (s *server) cancel(_ context.Context, in *cancelInput) (cycle.Receipt, error) {
	site, meter, err := s.meter(in.MeterPath)
	if err != nil {
		return cycle.Receipt{}, err
	}
	return site.Submit(meter.ID, cycle.Request{ID: in.Request, Cancel: true})
}

type readingsInput struct {
	MeterPath
	Date string `path:"date" example:"2026-03-29"`
}

func (s *server) readings(_ context.Context, in *readingsInput) ([]cycle.Reading, error) {
	return meterDay(s, in, s.daemon.Store().Readings)
}

// meterDay lists what read finds of a meter on one day.
func meterDay[T any](s *server, in *readingsInput, read func(site, meter string, first, last cycle.Date) ([]T, error)) ([]T, error) {
	site, meter, err := s.meter(in.MeterPath)
	if err != nil {
		return nil, err
	}
	date, err := query.ParseDate("path.date", in.Date)
	if err != nil {
		return nil, err
	}
	found, err := read(site.ID, meter.ID, date, date)
	return append([]T{}, found...), err
}

func (s *server) settlements(_ context.Context, in *meterPageInput) (page[cycle.Settlement], error) {
	site, meter, err := s.meter(in.MeterPath)
	if err != nil {
		return page[cycle.Settlement]{}, err
	}
	last, err := in.lastDate()
	if err != nil {
		return page[cycle.Settlement]{}, err
	}
	// Settling takes time, so go back through all history only if the latest days do not fill the page.
	const daysToSpare = 7
	first := cmp.Or(last, site.Today()).AddDays(-in.Limit - daysToSpare)
	settled, err := site.Store.Settlements(site.ID, meter.ID, first, last)
	if err == nil && len(settled) <= in.Limit {
		var earlier []cycle.Settlement
		earlier, err = site.Store.Settlements(site.ID, meter.ID, "", first.AddDays(-1))
		settled = slices.Concat(earlier, settled)
	}
	slices.Reverse(settled)
	return newPage(settled, in.Limit, func(s cycle.Settlement) string { return string(s.Date) }), err
}

type discovery struct {
	Enabled bool `json:"enabled"`
}

type discoveryInput struct {
	MeterPath
	Body discovery
}

func (s *server) setHomeAssistant(ctx context.Context, in *discoveryInput) (discovery, error) {
	if _, _, err := s.meter(in.MeterPath); err != nil {
		return discovery{}, err
	}
	return in.Body, s.daemon.SetHomeAssistant(ctx, in.Site, in.Meter, in.Body.Enabled)
}
