package importer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

const fetchTimeout = 30 * time.Second

// A Source is where a site gets its spot prices or base load before each plan.
type Source struct {
	// Path names a file, an archive or a folder.
	Path string `yaml:"path,omitempty" json:"path,omitempty"`
	// URL is fetched with GET. It may hold the placeholders of docs/files.md,
	// and is fetched once for each day if one of them names a day.
	URL string `yaml:"url,omitempty" json:"url,omitempty"`
	// Headers go with each fetch. Neither they nor the URL's query are ever reported.
	Headers map[string]string `yaml:"headers,omitempty" json:"-"`
	Options `yaml:",inline"`
}

var placeholder = regexp.MustCompile(`\{[a-z_]+\}`)

// Validate checks the source without reading it.
func (s Source) Validate() error {
	if (s.Path == "") == (s.URL == "") {
		return errors.New("give either `path` or `url`")
	}
	if s.URL != "" {
		filled := s.fill(time.Time{}, time.Time{}, time.Time{})
		if unknown := placeholder.FindString(filled); unknown != "" {
			return fmt.Errorf("`url` holds the unknown placeholder %s", unknown)
		}
		if u, err := url.Parse(filled); err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
			return errors.New("`url` must be an address that begins with http:// or https://")
		}
	}
	return s.validate()
}

// Prices reads the source for a plan that runs from from until to. The zone of
// from is the default for Options.TimeZone. The series may cover more or less.
func (s Source) Prices(ctx context.Context, from, to time.Time) (*Series, error) {
	return s.read(ctx, prices, from, to)
}

// Load is as Prices, for base load.
func (s Source) Load(ctx context.Context, from, to time.Time) (*Series, error) {
	return s.read(ctx, load, from, to)
}

func (s Source) read(ctx context.Context, what subject, from, to time.Time) (*Series, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	if zone := from.Location().String(); loadZone(zone) != nil {
		s.TimeZone = cmp.Or(s.TimeZone, zone)
	}
	s.from, s.to = from, to
	if s.Path != "" {
		return readSeriesAt(s.Path, what, s.Options)
	}
	addresses := []string{s.fill(from, from, to)}
	for day := midnight(from).AddDate(0, 0, 1); day.Before(to); day = day.AddDate(0, 0, 1) {
		addresses = append(addresses, s.fill(day, from, to))
	}
	addresses = slices.Compact(addresses)
	// The latest day comes first: it matters most, should time run out.
	var documents []document
	for _, address := range slices.Backward(addresses) {
		data, err := s.fetch(ctx, address)
		documents = append(unpack(document{name: redact(address), data: data, err: err}), documents...)
	}
	return readSeries(redact(addresses[0]), documents, what, s.Options)
}

func (s Source) fill(day, from, to time.Time) string {
	const compact = "200601021504"
	return strings.NewReplacer(
		"{date}", day.Format(time.DateOnly),
		"{yyyy}", day.Format("2006"), "{mm}", day.Format("01"), "{dd}", day.Format("02"),
		"{start}", from.UTC().Format(time.RFC3339), "{end}", to.UTC().Format(time.RFC3339),
		"{start_ms}", strconv.FormatInt(from.UnixMilli(), 10), "{end_ms}", strconv.FormatInt(to.UnixMilli(), 10),
		"{start_compact}", from.UTC().Format(compact), "{end_compact}", to.UTC().Format(compact),
	).Replace(s.URL)
}

func (s Source) fetch(ctx context.Context, address string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, fetchTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return nil, withoutURL(err)
	}
	for name, value := range s.Headers {
		request.Header.Set(name, value)
	}
	client := http.Client{CheckRedirect: s.keepSecrets}
	response, err := client.Do(request)
	if err != nil {
		return nil, withoutURL(err)
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("the server answered %s", response.Status)
	}
	return readAtMost(response.Body, maxFileBytes)
}

// keepSecrets follows a redirect, but tells another server neither the headers
// nor the address, which may hold a token.
func (s Source) keepSecrets(next *http.Request, before []*http.Request) error {
	const mostRedirects = 10
	if len(before) >= mostRedirects {
		return errors.New("too many redirects")
	}
	if first := before[0].URL; next.URL.Host != first.Host || next.URL.Scheme != first.Scheme {
		next.Header.Del("Referer")
		for name := range s.Headers {
			next.Header.Del(name)
		}
	}
	return nil
}

// withoutURL drops the address that net/http puts in its errors.
func withoutURL(err error) error {
	if failure, ok := errors.AsType[*url.Error](err); ok {
		return failure.Err
	}
	return err
}

// redact drops the parts of an address that carry credentials.
func redact(address string) string {
	u, err := url.Parse(address)
	if err != nil {
		return "the URL"
	}
	return u.Scheme + "://" + u.Host + u.Path
}

func midnight(t time.Time) time.Time {
	return time.Date(t.Year(), t.Month(), t.Day(), 0, 0, 0, 0, t.Location())
}
