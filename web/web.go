// Package web serves the dashboard, the households' pages, the JSON API and
// OpenADR from a running daemon. Pages and their scripts are in the binary.
package web

import (
	"context"
	"net/http"

	"offpeak/daemon"
	"offpeak/web/internal/access"
	"offpeak/web/internal/api"
	"offpeak/web/internal/openadr"
	"offpeak/web/internal/pages"
)

// policy lets a page load only what this server sends, and run no inline
// script, so that text which slipped past escaping would still do nothing.
const policy = "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"

// New returns the handler for [daemon.Options]. What-ifs that run in the background end with ctx.
func New(ctx context.Context, d *daemon.Daemon) http.Handler {
	guard := access.New(d)
	mux, jsonAPI := http.NewServeMux(), api.Handler(d, guard)
	mux.Handle("/api/", jsonAPI)
	mux.Handle("/openapi.json", jsonAPI)
	mux.Handle("/openadr3/", openadr.Handler(d, guard))
	mux.Handle("/", pages.Handler(ctx, d, guard))
	sameOrigin := http.NewCrossOriginProtection().Handler(mux)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", policy)
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Referrer-Policy", "same-origin")
		w.Header().Set("Cache-Control", "no-store")
		sameOrigin.ServeHTTP(w, r)
	})
}
