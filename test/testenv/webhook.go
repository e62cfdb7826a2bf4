package testenv

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
)

// WebhookSecret is the part of a [Webhook]'s URL that must never be shown.
const WebhookSecret = "T0-s3cr3t-path"

// Alert is what a receiver reads of a message.
type Alert struct {
	ID, Event, Site, Fault, Subject, Text string
	Count                                 int
	// Status is what it was answered.
	Status int `json:"-"`
}

// Webhook is a server on loopback that notes the alerts posted to it.
type Webhook struct {
	URL string

	mu     sync.Mutex
	status int
	tries  []Alert
}

// StartWebhook starts one that takes every alert, until the test ends.
func StartWebhook(t testing.TB) *Webhook {
	hook := &Webhook{status: http.StatusNoContent}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		hook.mu.Lock()
		defer hook.mu.Unlock()
		alert := Alert{Status: hook.status}
		if err := json.NewDecoder(r.Body).Decode(&alert); err != nil || r.Method != http.MethodPost || r.URL.Path != "/"+WebhookSecret {
			t.Errorf("the webhook got %s %s: %v", r.Method, r.URL, err)
		}
		hook.tries = append(hook.tries, alert)
		http.Error(w, r.URL.Path, hook.status)
	}))
	t.Cleanup(server.Close)
	hook.URL = server.URL + "/" + WebhookSecret
	return hook
}

// Answer sets the status of all later answers.
func (w *Webhook) Answer(status int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.status = status
}

// Tries returns all that was posted, whether it was taken or not.
func (w *Webhook) Tries() []Alert {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Clone(w.tries)
}

// Taken returns the alerts that were answered with success.
func (w *Webhook) Taken() []Alert {
	return slices.DeleteFunc(w.Tries(), func(a Alert) bool { return a.Status >= http.StatusMultipleChoices })
}
