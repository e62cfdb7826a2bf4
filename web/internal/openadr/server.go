// Package openadr serves prices as the read-only part of an OpenADR 3.1 VTN. A
// site is a program, and each planned day is one event.
package openadr

import (
	"encoding/json"
	"net/http"
	"time"

	"offpeak/daemon"
	"offpeak/web/internal/access"
	"offpeak/web/internal/query"
)

// Base is the path under which the standard's own paths begin.
const Base = "/openadr3/3.1.0"

type server struct {
	daemon  *daemon.Daemon
	guard   *access.Guard
	started time.Time
}

// Handler serves everything under Base.
func Handler(d *daemon.Daemon, guard *access.Guard) http.Handler {
	s := server{d, guard, d.Now().Truncate(time.Second)}
	mux := http.NewServeMux()
	mux.HandleFunc("GET "+Base+"/auth/server", authServer)
	mux.HandleFunc("POST "+Base+"/auth/token", s.issueToken)
	mux.Handle("GET "+Base+"/programs", read(s, s.programs))
	mux.Handle("GET "+Base+"/programs/{id}", read(s, s.program))
	mux.Handle("GET "+Base+"/events", read(s, s.events))
	mux.Handle("GET "+Base+"/events/{id}", read(s, s.event))
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		status := http.StatusForbidden
		if r.Method == http.MethodGet {
			status = http.StatusNotFound
		}
		reply(w, status, newProblem(status, "this server only lets you read programs and events under "+Base))
	})
	return mux
}

func read[T any](s server, find func(*http.Request) (T, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if err := s.admit(r); err != nil {
			status, detail := access.Explain(s.daemon, w.Header(), err)
			if access.Wrong(err) {
				detail = "the token has expired or is not valid; fetch a new one"
			}
			w.Header().Set("WWW-Authenticate", `Bearer error="invalid_token"`)
			reply(w, status, newProblem(status, detail))
			return
		}
		found, err := find(r)
		if err == nil {
			reply(w, http.StatusOK, found)
			return
		}
		status, detail := query.Explain(s.daemon, err)
		if status == http.StatusUnprocessableEntity { // the standard knows only 400
			status = http.StatusBadRequest
		}
		reply(w, status, newProblem(status, detail))
	}
}

type problem struct {
	Title  string `json:"title"`
	Status int    `json:"status"`
	Detail string `json:"detail"`
}

func newProblem(status int, detail string) problem {
	return problem{http.StatusText(status), status, detail}
}

func reply[T any](w http.ResponseWriter, status int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // fails only if the client has gone
}
