package replay

import (
	"cmp"
	"errors"
	"fmt"

	"offpeak/importer"
	"offpeak/internal/cycle"
	"offpeak/internal/requestlog"
)

// Source is a file or folder, and how to read it. An empty path means that there is none.
type Source struct {
	Path    string
	Options importer.Options
}

// At returns the options for reading the source at a site, whose zone serves if the source was given none.
func (s Source) At(site cycle.Site) importer.Options {
	options := s.Options
	options.TimeZone, options.Currency, options.PriceMax = cmp.Or(options.TimeZone, site.TimeZone), site.Currency, site.PriceMax
	return options
}

// Sources are the inputs of a replay from files. Requests or Devices is required.
type Sources struct {
	Requests, Prices, BaseLoad, OtherLoad, Temperature Source
	// Devices is a path for [requestlog.ReadDevices].
	Devices string
}

// Read returns a replay of the sources at the site, and tells report how each was understood.
// If the site has no time zone, it takes that of the first file that fixes one. If it has no
// currency, it takes that of the prices.
func (s Sources) Read(site cycle.Site, report func(importer.Report)) (files Files, err error) {
	if s.Requests.Path != "" {
		list, err := importer.ReadRequests(s.Requests.Path, s.Requests.At(site))
		if err != nil {
			return Files{}, err
		}
		report(list.Report)
		if list.Zone != nil {
			site.TimeZone = cmp.Or(site.TimeZone, list.Zone.String())
		}
		files.Requests = list.Requests
	}
	if s.Devices != "" {
		if files.Devices, err = requestlog.ReadDevices(s.Devices); err != nil {
			return Files{}, err
		}
		report(importer.Report{File: s.Devices, Layout: "requests as meters send them", RowsUsed: len(files.Devices)})
	}
	for _, file := range []struct {
		Source
		read func(string, importer.Options) (*importer.Series, error)
		into **importer.Series
	}{
		{s.Prices, importer.ReadPrices, &files.Spot},
		{s.BaseLoad, importer.ReadLoad, &files.BaseLoad},
		{s.OtherLoad, importer.ReadLoad, &files.OtherLoad},
		{s.Temperature, importer.ReadTemperature, &files.Temperature},
	} {
		if file.Path == "" {
			continue
		}
		series, err := file.read(file.Path, file.At(site))
		if err != nil {
			return Files{}, err
		}
		report(series.Report)
		*file.into = series
		if series.Zone != nil {
			site.TimeZone = cmp.Or(site.TimeZone, series.Zone.String())
		}
	}
	if site.TimeZone == "" {
		return Files{}, errors.New("--time-zone: the files do not say where the site is; name its zone, such as Europe/Oslo")
	}
	site.Currency, err = s.currency(site.Currency, files.Spot)
	files.Site = site
	return files, err
}

// currency returns the replay's currency, and refuses prices that are in another than the site's.
func (s Sources) currency(ofSite string, spot *importer.Series) (string, error) {
	var ofPrices string
	if spot != nil && s.Prices.Options.Scale == 0 { // scaled prices are no longer in the file's currency
		ofPrices = spot.Currency
	}
	if ofSite != "" && ofPrices != "" && ofSite != ofPrices {
		return "", fmt.Errorf("the prices are in %s, but the site's currency is %s; convert them with --prices-scale", ofPrices, ofSite)
	}
	return cmp.Or(ofSite, ofPrices, cycle.DefaultSite().Currency), nil
}
