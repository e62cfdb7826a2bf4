// Package control carries an operator's commands to the daemon, as HTTP over a
// socket in the data folder that only the folder's owner may open.
package control

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
)

// Command names an operation together with the types of its argument and result.
type Command[In, Out any] string

// Handle has mux answer the command with run.
func (c Command[In, Out]) Handle(mux *http.ServeMux, run func(context.Context, In) (Out, error)) {
	Download[In](c).Handle(mux, func(ctx context.Context, in In, w io.Writer) error {
		out, err := run(ctx, in)
		if err != nil {
			return err
		}
		return json.NewEncoder(w).Encode(out)
	})
}

// Call has the client's daemon run the command, and returns the result.
func (c Command[In, Out]) Call(ctx context.Context, client *Client, in In) (out Out, err error) {
	var answer bytes.Buffer
	if err := Download[In](c).Call(ctx, client, in, &answer); err != nil {
		return out, err
	}
	err = json.Unmarshal(answer.Bytes(), &out)
	return out, err
}

// Download is a command whose result is a stream of bytes.
type Download[In any] string

// errorTrailer is the HTTP trailer that carries an error. It follows the body, so that a failure
// half way through is not mistaken for the end.
const errorTrailer = "Offpeak-Error"

// Handle has mux answer the command with what run writes.
func (d Download[In]) Handle(mux *http.ServeMux, run func(context.Context, In, io.Writer) error) {
	mux.HandleFunc("POST /"+string(d), func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Trailer", errorTrailer)
		var in In
		body, err := io.ReadAll(r.Body) // net/http notices a closed connection only once the body is read
		if err == nil {
			err = json.Unmarshal(body, &in)
		}
		w.WriteHeader(http.StatusOK)
		if err == nil {
			err = run(r.Context(), in, w)
		}
		if err != nil {
			w.Header().Set(errorTrailer, strings.ReplaceAll(err.Error(), "\n", "; "))
		}
	})
}

// Call has the client's daemon run the command, and copies the result to w.
func (d Download[In]) Call(ctx context.Context, client *Client, in In, w io.Writer) error {
	body, err := json.Marshal(in)
	if err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, "http://offpeak/"+string(d), bytes.NewReader(body))
	if err != nil {
		return err
	}
	response, err := client.http.Do(request)
	if err != nil {
		return fmt.Errorf("the daemon did not answer: %w", errors.Unwrap(err))
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("the daemon does not know the command %q; is it another version?", string(d))
	}
	if _, err := io.Copy(w, response.Body); err != nil {
		return err
	}
	if problem := response.Trailer.Get(errorTrailer); problem != "" {
		return errors.New(problem)
	}
	return nil
}
