// Package api is the JSON API under /api/v1, and its description at /openapi.json.
package api

import (
	"context"
	"errors"
	"io"
	"maps"
	"net/http"
	"reflect"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"offpeak/daemon"
	"offpeak/internal/cycle"
	"offpeak/internal/login"
	"offpeak/internal/safetext"
	"offpeak/web/internal/access"
	"offpeak/web/internal/query"
)

const base = "/api/v1"

type server struct {
	daemon *daemon.Daemon
	guard  *access.Guard
	huma   huma.API
}

// Handler serves /api/ and /openapi.json.
func Handler(d *daemon.Daemon, guard *access.Guard) http.Handler {
	config := huma.DefaultConfig("Offpeak", "1")
	config.Info.Description = "Prices are public. Anything about a household needs its credential or the operator's token. " +
		"Times are RFC 3339, dates are the site's local days, and prices are in the site's currency per kWh."
	// The documentation page would load its script from the internet, and the hooks add $schema to every body.
	config.DocsPath, config.SchemasPath, config.CreateHooks = "", "", nil
	config.Formats = maps.Clone(config.Formats)
	for name, format := range config.Formats { // an answer may quote a meter, and be read in a terminal
		marshal := format.Marshal
		format.Marshal = func(w io.Writer, body any) error { return marshal(safetext.JSON(w), body) }
		config.Formats[name] = format
	}
	config.Components.Schemas = huma.NewMapRegistry("#/components/schemas/", schemaName)
	config.Components.SecuritySchemes = map[string]*huma.SecurityScheme{
		"operator": {Type: "http", Scheme: "bearer", Description: "The operator's token."},
		"meter":    {Type: "http", Scheme: "basic", Description: "meter@site, with the meter's MQTT secret or the household's password."},
	}
	mux := http.NewServeMux()
	s := &server{d, guard, humago.New(mux, config)}
	s.addSites()
	s.addMeters()
	s.addPrices()
	s.addPlans()
	s.addBilling()
	s.addHouseholds()
	return s.explainMisses(mux)
}

// schemaName keeps apart the types of one name in different packages.
func schemaName(t reflect.Type, hint string) string {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	switch t.PkgPath() {
	case "offpeak/meters":
		return "Published" + t.Name()
	case "offpeak/internal/effect":
		return "Effect" + t.Name()
	}
	return huma.DefaultSchemaNamer(t, hint)
}

// explainMisses answers an unknown path or method with a problem like any other.
func (s *server) explainMisses(mux *http.ServeMux) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if _, pattern := mux.Handler(r); pattern != "" {
			mux.ServeHTTP(w, r)
			return
		}
		status := http.StatusNotFound
		for _, method := range []string{http.MethodGet, http.MethodPost, http.MethodPut, http.MethodDelete} {
			if _, pattern := mux.Handler(&http.Request{Method: method, URL: r.URL}); pattern != "" {
				status = http.StatusMethodNotAllowed
				w.Header().Add("Allow", method)
			}
		}
		_ = huma.WriteErr(s.huma, humago.NewContext(&huma.Operation{}, r, w), status, "there is no such route; /openapi.json lists them")
	}
}

type route struct {
	level        access.Level
	id           string
	pattern      string // a method and a path below base
	summary      string
	rawBody      reflect.Type // describes a body that the handler parses itself
	responseType string       // unless it is JSON
}

type reply[T any] struct{ Body T }

// add registers a route that answers with JSON.
func add[I, T any](s *server, r route, answer func(context.Context, *I) (T, error)) {
	addRaw(s, r, func(ctx context.Context, input *I) (*reply[T], error) {
		body, err := answer(ctx, input)
		return &reply[T]{body}, err
	})
}

func addRaw[I, O any](s *server, r route, answer func(context.Context, *I) (*O, error)) {
	method, path, _ := strings.Cut(r.pattern, " ")
	op := huma.Operation{
		OperationID: r.id, Method: method, Path: base + path, Summary: r.summary,
		Middlewares: huma.Middlewares{s.admit(r.level)},
	}
	switch r.level {
	case access.Public:
		op.Tags = []string{"Public"}
	case access.Operator:
		op.Tags, op.Security = []string{"Operator"}, []map[string][]string{{"operator": {}}}
	case access.Household:
		op.Tags, op.Security = []string{"Household"}, []map[string][]string{{"meter": {}}, {"operator": {}}}
	}
	if r.responseType != "" {
		op.Responses = map[string]*huma.Response{"200": {Content: map[string]*huma.MediaType{r.responseType: {Schema: &huma.Schema{Type: huma.TypeString}}}}}
	}
	huma.Register(s.huma, op, func(ctx context.Context, input *I) (*O, error) {
		output, err := answer(ctx, input)
		if err != nil {
			return nil, s.problem(err, method)
		}
		return output, nil
	})
	if spec := s.huma.OpenAPI(); r.rawBody != nil {
		spec.Paths[op.Path].Post.RequestBody = &huma.RequestBody{Required: true, Content: map[string]*huma.MediaType{
			"application/json": {Schema: spec.Components.Schemas.Schema(r.rawBody, true, "")},
		}}
	}
}

// admit runs before anything is parsed or looked up, so a stranger learns nothing from the answer.
func (s *server) admit(level access.Level) func(huma.Context, func(huma.Context)) {
	return func(ctx huma.Context, next func(huma.Context)) {
		if level == access.Public {
			next(ctx)
			return
		}
		r, w := humago.Unwrap(ctx)
		switch visitor, err := s.guard.Identify(r, login.ByAPI); {
		case err != nil && !access.Wrong(err):
			status, text := access.Explain(s.daemon, w.Header(), err)
			_ = huma.WriteErr(s.huma, ctx, status, text)
		case visitor.May(level, ctx.Param("id"), ctx.Param("meter")):
			s.hearDevice(visitor, ctx)
			next(ctx)
		case visitor.Known():
			_ = huma.WriteErr(s.huma, ctx, http.StatusForbidden, "a meter's credential opens only that meter's own routes")
		default:
			ctx.AppendHeader("WWW-Authenticate", `Basic realm="Offpeak"`)
			ctx.AppendHeader("WWW-Authenticate", `Bearer realm="Offpeak"`)
			_ = huma.WriteErr(s.huma, ctx, http.StatusUnauthorized, "send the operator's token as Bearer, or meter@site and its secret as Basic")
		}
	}
}

// problem turns an error into a response. It names the field at fault in the same way as huma's own
// validation does.
func (s *server) problem(err error, method string) error {
	status, text := query.Explain(s.daemon, err)
	fault, ok := errors.AsType[*cycle.FieldError](err)
	if !ok || fault.Field == "" {
		return huma.NewError(status, text)
	}
	location := fault.Field
	switch {
	case strings.HasPrefix(location, "path."), strings.HasPrefix(location, "query."):
	case method == http.MethodDelete:
		location = "path.request"
	default:
		location = "body." + location
	}
	return huma.NewError(status, text, &huma.ErrorDetail{Location: location, Message: fault.Reason})
}
