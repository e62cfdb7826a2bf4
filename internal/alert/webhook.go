package alert

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"offpeak/internal/files/secretfile"
	"offpeak/internal/safetext"
)

// answerWait is how long a webhook may take over one message.
const answerWait = 10 * time.Second

// ErrNoWebhook means that the configuration names no webhook.
var ErrNoWebhook = errors.New("no webhook is set; give alerts.webhook_file or alerts.webhook in the configuration")

// Webhook is where messages go. Any part of its URL may be a secret, so no error quotes it.
// Its files are read for each message.
type Webhook struct {
	URL     string `yaml:"webhook"`
	URLFile string `yaml:"webhook_file"`
	// TokenFile holds a bearer token, if the webhook needs one.
	TokenFile string `yaml:"token_file"`
}

// IsSet reports whether there is a webhook.
func (w Webhook) IsSet() bool { return w.URL != "" || w.URLFile != "" }

func (w Webhook) validate() error {
	switch {
	case w == Webhook{}:
		return nil
	case w.URL != "" && w.URLFile != "":
		return errors.New("webhook: give either this or webhook_file")
	case !w.IsSet():
		return errors.New("token_file: needs webhook or webhook_file")
	}
	_, _, err := w.read()
	return err
}

func (w Webhook) read() (address *url.URL, token string, err error) {
	key, text := "webhook", w.URL
	if w.URLFile != "" {
		key = "webhook_file"
		if text, err = readSecret(key, w.URLFile); err != nil {
			return nil, "", err
		}
	}
	address, err = url.Parse(text)
	if err != nil || address.Hostname() == "" || address.Scheme != "https" && address.Scheme != "http" {
		return nil, "", fmt.Errorf("%s: must give a URL that begins https:// or http://", key)
	}
	token, err = readSecret("token_file", w.TokenFile)
	return address, token, err
}

// readSecret does not quote a path that leads nowhere, since the secret may have been put in its place.
func readSecret(key, path string) (string, error) {
	secret, err := secretfile.Read(path)
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return "", fmt.Errorf("%s: must be the path of a file that can be read: %w", key, failure.Err)
	} else if err != nil {
		return "", fmt.Errorf("%s: %w", key, err)
	}
	return secret, nil
}

// Send posts a message once. With an error comes how long the server wants to be left alone, if it says.
func (w Webhook) Send(ctx context.Context, m Message) (retryAfter time.Duration, err error) {
	if !w.IsSet() {
		return 0, ErrNoWebhook
	}
	address, token, err := w.read()
	if err != nil {
		return 0, fmt.Errorf("alerts.%w", err)
	}
	response, err := post(ctx, address, token, m)
	if err != nil {
		if failure, ok := errors.AsType[*url.Error](err); ok {
			err = failure.Err
		}
		return 0, errors.New("the webhook cannot be reached: " + safetext.Line(strings.ReplaceAll(err.Error(), address.Hostname(), "[host]")))
	}
	defer response.Body.Close() // unread, since it may repeat the URL
	if response.StatusCode/100 == 2 {
		return 0, nil
	}
	seconds, _ := strconv.ParseUint(response.Header.Get("Retry-After"), 10, 16) // 0 if there is none
	return time.Duration(seconds) * time.Second,
		fmt.Errorf("the webhook answered %d %s", response.StatusCode, cmp.Or(http.StatusText(response.StatusCode), "(unknown)"))
}

func post(ctx context.Context, address *url.URL, token string, m Message) (*http.Response, error) {
	body, err := json.Marshal(m)
	if err != nil {
		return nil, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, address.String(), bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Close = true // the next message may be days away
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("User-Agent", "offpeak")
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	// A redirect would turn the POST into a GET, which loses the message and yet succeeds.
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return (&http.Client{Timeout: answerWait, CheckRedirect: stay}).Do(request)
}
