package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"offpeak/importer"
	"offpeak/internal/cycle"
	"offpeak/internal/study/replay"
	"offpeak/simulator"
)

// Play is `offpeak play`.
type Play struct {
	// Simulation has the terms that flags set directly. Run fills in the rest from the files.
	Simulation       simulator.Play
	Requests, Prices replay.Source
	Date, TimeZone   string
	Verbose          bool
}

// Run reads the files, and plays their days.
func (p *Play) Run(ctx context.Context, console Console) (err error) {
	play := p.Simulation
	if play.First, err = cycle.ParseDate(p.Date); err != nil {
		return fmt.Errorf("--date: %w", err)
	}
	site := cycle.Site{TimeZone: p.TimeZone, PriceMax: play.Site.PriceMax} // the files give the rest
	list, err := importer.ReadRequests(p.Requests.Path, p.Requests.At(site))
	if err != nil {
		return err
	}
	console.printReport(list.Report)
	if list.Zone == nil {
		return errors.New("the log names no time zone; give --time-zone")
	}
	site.TimeZone = cmp.Or(site.TimeZone, list.Zone.String())
	if play.Spot, err = importer.ReadPrices(p.Prices.Path, p.Prices.At(site)); err != nil {
		return err
	}
	console.printReport(play.Spot.Report)
	play.Site.ID, play.Site.TimeZone, play.Site.Currency = "play", site.TimeZone, cmp.Or(play.Spot.Currency, play.Site.Currency)
	play.Requests, play.Surroundings = list.Requests, console.surroundings(p.Verbose)
	return play.Run(ctx, console.Out)
}
