package ocpp

import (
	"context"
	"encoding/json"
	"errors"
)

// Action names a call, and the types of its request and answer.
type Action[Request, Answer any] string

// Call sends a request and waits for its answer. A refusal is an [Error].
func (a Action[Request, Answer]) Call(ctx context.Context, c *Conn, request Request) (answer Answer, err error) {
	payload, err := json.Marshal(request)
	if err != nil {
		return answer, err
	}
	if payload, err = c.call(ctx, string(a), payload); err != nil {
		return answer, err
	}
	return decode[Answer](payload)
}

// Routes holds what answers each action.
type Routes map[string]func(json.RawMessage) (json.RawMessage, error)

// Handle has handle answer the action. An error that is no [Error] is sent as an
// InternalError, without its text.
func (a Action[Request, Answer]) Handle(routes Routes, handle func(Request) (Answer, error)) {
	routes[string(a)] = func(payload json.RawMessage) (json.RawMessage, error) {
		request, err := decode[Request](payload)
		if err != nil {
			return nil, err
		}
		answer, err := handle(request)
		if err != nil {
			return nil, err
		}
		return json.Marshal(answer)
	}
}

// Reply gives the action the same answer every time.
func (a Action[Request, Answer]) Reply(routes Routes, answer Answer) {
	a.Handle(routes, func(Request) (Answer, error) { return answer, nil })
}

func decode[T any](payload json.RawMessage) (value T, err error) {
	if err := json.Unmarshal(payload, &value); err != nil {
		if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrong.Field != "" {
			return value, &Error{FormationViolation, wrong.Field + " has the wrong type"}
		}
		return value, &Error{FormationViolation, "the payload must be a JSON object"}
	}
	return value, nil
}

func (r Routes) answer(call frame) []byte {
	refusal := &Error{NotImplemented, "this action is not known"}
	if handle, known := r[call.action]; known {
		answer, err := handle(call.payload)
		if err == nil {
			return encodeFrame(kindResult, quote(call.id), answer)
		}
		if !errors.As(err, &refusal) {
			refusal = &Error{InternalError, "this could not be stored; send it again"}
		}
	}
	return encodeFrame(kindError, quote(call.id), quote(refusal.Code), quote(refusal.Description), []byte("{}"))
}
