package api

import (
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"offpeak/internal/admin"
	"offpeak/internal/cycle"
	"offpeak/web/internal/access"
	"offpeak/web/internal/query"
)

func (s *server) addMeters() {
	add(s, route{id: "list-meters", pattern: "GET /sites/{id}/meters", summary: "List a site's meters, by id"}, s.listMeters)
	add(s, route{id: "enrol", pattern: "POST /sites/{id}/meters", summary: "Enrol homes, and get their secrets this once"}, s.enrol)
	add(s, route{id: "set-label", pattern: "PUT /sites/{id}/meters/{meter}/label", summary: "Set or remove what a home is known by"}, s.setLabel)
}

// hearDevice takes a request that needed no login for the device's own, if it stands in for one of
// its topics. One with a login has been heard by the guard.
func (s *server) hearDevice(visitor access.Visitor, ctx huma.Context) {
	id := ctx.Operation().OperationID
	if !visitor.SignedIn && (id == "submit-request" || id == "cancel-request" || id == "get-schedule") {
		s.daemon.Hear(ctx.Param("id"), ctx.Param("meter"))
	}
}

type meterListInput struct {
	SitePath
	Paging
	Silent    bool   `query:"silent" doc:"Only those that are silent, or were never heard"`
	State     string `query:"state" doc:"Only those in one of these states, with commas between: active, silent, never, revoked"`
	Connected string `query:"connected" enum:"yes,no,unknown"`
	Find      string `query:"find" doc:"A part of the id or the label"`
}

func (s *server) listMeters(_ context.Context, in *meterListInput) (page[query.Meter], error) {
	site, err := s.site(in.SitePath)
	if err != nil {
		return page[query.Meter]{}, err
	}
	filter := admin.MeterFilter{Find: strings.TrimSpace(in.Find), States: in.State, Connected: admin.Connection(in.Connected)}
	if in.Silent {
		filter.States = admin.Unheard
	}
	meters, err := site.Meters()
	if err == nil {
		meters, err = site.Choose(meters, filter, in.After)
	}
	if fault, ok := errors.AsType[*cycle.FieldError](err); ok {
		fault.Field = "query." + fault.Field
	}
	return newPage(meters, in.Limit, func(m query.Meter) string { return m.ID }), err
}

type newHome struct {
	Meter  string `json:"meter"`
	Label  string `json:"label,omitempty"`
	Secret string `json:"secret,omitempty" doc:"Leave it out to have one made"`
}

type newHomes struct {
	Meters  []newHome `json:"meters" minItems:"1" nullable:"false"`
	Replace bool      `json:"replace,omitempty" doc:"Give a new secret to a meter that has one"`
	Invite  bool      `json:"invite,omitempty" doc:"Also make a link that signs each household in to its page, once"`
}

type enrolInput struct {
	SitePath
	Body    newHomes
	request *http.Request
}

// Resolve implements [huma.Resolver]. The links of invitations may need the request's host.
func (in *enrolInput) Resolve(ctx huma.Context) []error {
	in.request, _ = humago.Unwrap(ctx)
	return nil
}

func (s *server) enrol(ctx context.Context, in *enrolInput) (admin.Enrolled, error) {
	site, err := s.site(in.SitePath)
	if err != nil {
		return admin.Enrolled{}, err
	}
	enrolment := admin.Enrolment{Replace: in.Body.Replace}
	for _, home := range in.Body.Meters {
		enrolment.Logins = append(enrolment.Logins, admin.Login{Meter: admin.Meter{ID: home.Meter}, Label: home.Label, Secret: home.Secret})
	}
	if enrolment.Logins, err = admin.CheckLogins(enrolment.Logins, site.Own); err != nil {
		return admin.Enrolled{}, &cycle.FieldError{Field: "meters", Reason: err.Error()}
	}
	if in.Body.Invite {
		enrolment.InviteAt = s.guard.BaseURL(in.request)
	}
	return site.Enrol(ctx, "meters", enrolment)
}

type label struct {
	Label string `json:"label"`
}

type labelInput struct {
	MeterPath
	Body label
}

func (s *server) setLabel(_ context.Context, in *labelInput) (query.Meter, error) {
	site, err := s.site(in.SitePath)
	if err != nil {
		return query.Meter{}, err
	}
	if err := site.SetLabel(in.Meter, in.Body.Label); err != nil {
		return query.Meter{}, err
	}
	return site.Meter(in.Meter)
}
