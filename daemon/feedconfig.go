package daemon

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"reflect"
	"time"

	"offpeak/importer"
	"offpeak/internal/cycle"
	"offpeak/internal/feed"
	"offpeak/internal/files/secretfile"
)

// Feed is a series that is read for each run: a file, a folder, a URL, a named
// source of spot prices, or else one value. docs/reference/feeds.md has the keys.
type Feed struct {
	// Value is money per kWh, kW or °C.
	Value           *float64 `yaml:"value"`
	importer.Source `yaml:",inline"`

	// Named is a public source of spot prices, such as entsoe. The next five go with it.
	Named     string `yaml:"source"`
	Zone      string `yaml:"zone"`
	Token     string `yaml:"token" json:"-"`
	TokenFile string `yaml:"token_file"`
	Product   string `yaml:"product"`
	Server    string `yaml:"server"`

	// GridFee is added to spot prices, and then VATPercent to both.
	GridFee    cycle.Daily `yaml:"grid_fee"`
	VATPercent *float64    `yaml:"vat_percent"`
	// WaitUntil is the time of day at which a run stops waiting for spot prices. Empty means 23:30.
	WaitUntil string `yaml:"wait_until"`
}

const spotKey, temperatureKey = "spot", "temperature"

// feeds yields the feeds that are set, with their keys.
func (s SiteConfig) feeds() iter.Seq2[string, *Feed] {
	return func(yield func(string, *Feed) bool) {
		keys := []string{spotKey, "base_load", "other_load", temperatureKey}
		for i, feed := range []*Feed{s.Spot, s.BaseLoad, s.OtherLoad, s.Temperature} {
			if feed != nil && !yield(keys[i], feed) {
				return
			}
		}
	}
}

func (f *Feed) validate(key string, site cycle.Site) error {
	named := f.Named+f.Zone+f.Token+f.TokenFile+f.Product+f.Server != ""
	switch {
	case key != spotKey && (named || f.GridFee != nil || f.VATPercent != nil || f.WaitUntil != ""):
		return errors.New("`source` and its keys, `grid_fee`, `vat_percent` and `wait_until` are for spot prices only")
	case f.Value != nil && (named || !reflect.ValueOf(f.Source).IsZero()):
		return errors.New("value goes with no other key but `grid_fee` and `vat_percent`")
	case key == temperatureKey && f.Value != nil && !(*f.Value >= -65 && *f.Value <= 55):
		return fmt.Errorf("`value` must be in °C, from -65 to 55, not %g", *f.Value)
	case named && f.Named == "":
		return errors.New("`zone`, `token`, `token_file`, `product` and `server` need a `source`")
	case named && !reflect.DeepEqual(f.Source, importer.Source{Options: importer.Options{Scale: f.Scale}}):
		return errors.New("`source` goes with no `path`, `url` or `headers`, and with no key for files but `scale`")
	case key == spotKey && f.Value == nil && f.Named+f.Path+f.URL == "":
		return errors.New("give either `path` or `url`, or else `source` or `value`")
	case f.Token != "" && f.TokenFile != "":
		return errors.New("give either `token` or `token_file`")
	case f.VATPercent != nil && *f.VATPercent != 0 && !(*f.VATPercent >= 1 && *f.VATPercent <= 100):
		return fmt.Errorf("`vat_percent` must be 0, or from 1 to 100 as in 19 for 19 %%, not %g", *f.VATPercent)
	}
	if _, err := f.lastMoment(); err != nil {
		return err
	}
	if err := site.CheckFee("grid_fee", f.GridFee); err != nil || f.Value != nil {
		return err
	}
	resolved, err := f.resolve(key, site)
	if err != nil {
		return err
	}
	return resolved.Validate()
}

// lastMoment returns WaitUntil as the time since midnight.
func (f *Feed) lastMoment() (time.Duration, error) {
	t, err := time.Parse("15:04", cmp.Or(f.WaitUntil, "23:30"))
	if err != nil {
		return 0, fmt.Errorf("`wait_until` must be a time of day from 00:00 to 23:59, not %q", f.WaitUntil)
	}
	return time.Duration(t.Hour())*time.Hour + time.Duration(t.Minute())*time.Minute, nil
}

// resolve says what to read. It reads the token's file anew, so that a token can be replaced.
func (f *Feed) resolve(key string, site cycle.Site) (feed.Feed, error) {
	switch {
	case key == temperatureKey:
		return feed.Feed{Source: f.Source, Quantity: feed.Temperature}, nil
	case key != spotKey:
		return feed.Feed{Source: f.Source, Quantity: feed.Load}, nil
	case f.Named == "":
		source := f.Source
		source.Currency, source.PriceMax = site.Currency, site.PriceMax
		return feed.Feed{Source: source, Quantity: feed.Prices}, nil
	}
	token, err := secretfile.Read(f.TokenFile)
	if err != nil {
		return feed.Feed{}, fmt.Errorf("`token_file`: %w", err)
	}
	return feed.Named{
		Source: f.Named, Zone: f.Zone, Token: cmp.Or(f.Token, token), Product: f.Product, Server: f.Server,
		Currency: site.Currency, Scale: f.Scale, WithoutVAT: f.VATPercent != nil,
	}.Feed()
}
