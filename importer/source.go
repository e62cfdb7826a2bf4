package importer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"offpeak/internal/feed/remote"
)

// A Source is where a site gets its spot prices or base load before each plan.
type Source struct {
	// Path names a file, an archive or a folder.
	Path string `yaml:"path,omitempty" json:"path,omitempty"`
	// URL is fetched with GET. It may hold the placeholders of docs/reference/feeds.md,
	// and is fetched once for each day if one of them names a day.
	URL string `yaml:"url,omitempty" json:"url,omitempty"`
	// Headers go with each fetch. Neither they nor the URL's query are ever reported.
	Headers map[string]string `yaml:"headers,omitempty" json:"-"`
	Options `yaml:",inline"`

	answer []byte
}

// WithAnswer returns a source that reads what its URL has answered already, and fetches nothing.
func (s Source) WithAnswer(body []byte) Source {
	s.answer = body
	return s
}

// Validate checks the source without reading it.
func (s Source) Validate() error {
	if (s.Path == "") == (s.URL == "") {
		return errors.New("give either `path` or `url`")
	}
	if err := remote.Template(s.URL).Validate(); err != nil && s.URL != "" {
		return fmt.Errorf("`url` %w", err)
	}
	return s.validate()
}

// Prices reads the source for a plan that runs from from until to. The zone of
// from is the default for Options.TimeZone. The series may cover more or less.
// Each address is tried once, and nothing is kept between calls.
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
	template := remote.Template(s.URL)
	addresses := []string{template.Fill(from, from, to)}
	name := remote.Redact(addresses[0])
	if s.answer != nil {
		return readSeries(name, unpack(document{name: name, data: s.answer}), what, s.Options)
	}
	for day := midnight(from).AddDate(0, 0, 1); day.Before(to); day = day.AddDate(0, 0, 1) {
		addresses = append(addresses, template.Fill(day, from, to))
	}
	// The latest day comes first: it matters most, should time run out.
	var documents []document
	var flaws []string
	for _, address := range slices.Backward(slices.Compact(addresses)) {
		data, err := remote.Request{Address: address, Headers: s.Headers}.Get(ctx)
		if err != nil && data != nil {
			flaws, err = append(flaws, fmt.Sprintf("%s: %v", remote.Redact(address), err)), nil
		}
		documents = append(unpack(document{name: remote.Redact(address), data: data, err: err}), documents...)
	}
	series, err := readSeries(name, documents, what, s.Options)
	if err == nil {
		series.Report.Warnings = append(series.Report.Warnings, flaws...)
	}
	return series, err
}

func midnight(t time.Time) time.Time {
	return time.Date(t.Year(), t.Month(), t.Day(), 0, 0, 0, 0, t.Location())
}
