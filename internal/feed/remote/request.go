// Package remote downloads one document over HTTP, with all its pages.
//
// Addresses and headers may hold credentials. No error of this package quotes
// them, and they are sent to no other server than the one that was named.
package remote

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"
)

const (
	// timeout is for one page. ENTSO-E can take 90 seconds.
	timeout = 2 * time.Minute
	// maxBytes bounds a document, with all its pages.
	maxBytes = 256 << 20
)

// A Request asks for one document.
type Request struct {
	Address string
	Headers map[string]string
	// Retry, if set, is called each time that a page fails. It waits, and reports
	// whether to ask for the page again.
	Retry func(*Error) bool
	// Enough, if set, is shown the document so far, and reports whether to leave the remaining pages.
	Enough func(document []byte) bool
}

// A page is one successful answer.
type page struct {
	address *url.URL // after redirects
	header  http.Header
	body    []byte
}

// Get returns the document, with its pages joined into one. If only a later page
// fails, what has arrived comes with the error. Every error wraps an [*Error].
func (r Request) Get(ctx context.Context) ([]byte, error) {
	first, err := r.page(ctx, r.Address)
	if err != nil {
		return nil, err
	}
	return r.follow(ctx, first)
}

func (r Request) page(ctx context.Context, address string) (page, *Error) {
	for {
		got, failure := r.try(ctx, address)
		if failure == nil {
			return got, nil
		}
		failure.text = r.Scrub(failure.text)
		if r.Retry == nil || ctx.Err() != nil || !r.Retry(failure) {
			return page{}, failure
		}
	}
}

func (r Request) try(ctx context.Context, address string) (page, *Error) {
	ctx, cancel := context.WithTimeoutCause(ctx, timeout, fmt.Errorf("no answer came within %s", timeout))
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return page{}, unanswered(err)
	}
	request.Header.Set("User-Agent", "offpeak")
	for name, value := range r.Headers {
		request.Header.Set(name, value)
	}
	client := http.Client{CheckRedirect: r.keepSecrets}
	response, err := client.Do(request)
	if err != nil {
		return page{}, unanswered(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, maxBytes+1))
	if err != nil && response.StatusCode == http.StatusOK {
		return page{}, unanswered(fmt.Errorf("the answer broke off: %w", err))
	}
	if failure := r.judge(response, body); failure != nil {
		return page{}, failure
	}
	return page{response.Request.URL, response.Header, body}, nil
}

// keepSecrets follows a redirect, but tells another server neither the headers
// nor the address, which may hold a token.
func (r Request) keepSecrets(next *http.Request, before []*http.Request) error {
	const mostRedirects = 10
	if len(before) >= mostRedirects {
		return errors.New("too many redirects")
	}
	if !sameServer(next.URL, before[0].URL) {
		next.Header.Del("Referer")
		for name := range r.Headers {
			next.Header.Del(name)
		}
	}
	return nil
}
