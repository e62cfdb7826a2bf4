//go:build compat

package compat

import (
	"encoding/json"
	"path"
	"slices"
	"strings"
)

// openAPI is the parts of an OpenAPI document that a client depends on.
type openAPI struct {
	Paths      map[string]map[string]operation
	Components struct{ Schemas map[string]*schema }
}

type operation struct {
	Parameters []struct {
		Name, In string
		Required bool
	}
	RequestBody message
	Responses   map[string]message
	// Security lists the logins that are let in. Without any, the route is public.
	Security []map[string][]string
}

type message struct {
	Content map[string]struct{ Schema *schema }
}

type schema struct {
	Ref        string          `json:"$ref"`
	Type       json.RawMessage // a name, or a list of names
	Properties map[string]*schema
	Required   []string
	Items      *schema
}

func (d openAPI) describe(s surface) {
	for path, operations := range d.Paths {
		for method, op := range operations {
			d.describeOperation(s, strings.ToUpper(method)+" "+path, op)
		}
	}
}

func (d openAPI) describeOperation(s surface, route string, op operation) {
	s.offer("%s", route)
	for _, parameter := range op.Parameters {
		s.offer("%s takes %s in the %s", route, parameter.Name, parameter.In)
		if parameter.Required {
			s.Demands[route] = append(s.Demands[route], parameter.Name)
		}
	}
	for _, logins := range op.Security {
		s.Demands[route] = append(s.Demands[route], "a login")
		for login := range logins {
			s.offer("%s admits the %s", route, login)
		}
	}
	for _, body := range op.RequestBody.Content {
		d.walk(body.Schema, "body", nil, func(name string, field *schema) {
			offer := route + " takes " + name + " as " + string(field.Type)
			s.Offers[offer], s.Demands[offer] = true, field.Required
		})
	}
	for status, response := range op.Responses {
		for mediaType, body := range response.Content {
			d.walk(body.Schema, mediaType, nil, func(name string, field *schema) {
				s.offer("%s answers %s with %s as %s", route, status, name, field.Type)
			})
		}
	}
}

// walk visits a schema and all that it holds. within is the references that led to it.
func (d openAPI) walk(field *schema, name string, within []string, visit func(string, *schema)) {
	if field == nil || slices.Contains(within, field.Ref) {
		return
	}
	if field.Ref != "" {
		d.walk(d.Components.Schemas[path.Base(field.Ref)], name, append(within, field.Ref), visit)
		return
	}
	visit(name, field)
	d.walk(field.Items, name+"[]", within, visit)
	for key, property := range field.Properties {
		d.walk(property, name+"."+key, within, visit)
	}
}
