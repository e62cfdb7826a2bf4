package main

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"offpeak/importer"
	"offpeak/internal/cycle"
	"offpeak/internal/neighbourhood"
	"offpeak/simulator"
)

func init() { root.AddCommand(playCommand()) }

func playCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "play",
		Short: "Play a day of a charging log through simulated meters, MQTT, the nightly run and the store",
		Long: "Give each meter of a charging log or request list an MQTT connection to a daemon of their own, and\n" +
			"play the day on a fast clock. Every request is served in full or listed with a reason.\n" +
			"For long ranges and baselines, 'offpeak replay' is faster.",
		Example: "  offpeak play --requests sessions.csv --prices elspot.csv --prices-column Tr.heim --date 2019-11-05",
		Args:    cobra.NoArgs,
	}
	play := simulator.Play{Site: cycle.DefaultSite()}
	var requestOptions, priceOptions importer.Options
	flags := cmd.Flags()
	requests := flags.String("requests", "", "charging log or request list")
	prices := flags.String("prices", "", "spot prices")
	date := flags.String("date", "", "day whose requests are played, such as 2019-11-05")
	flags.IntVar(&play.Days, "days", 1, "how many days from --date")
	zone := flags.String("time-zone", "", "time zone of the site, and of files that fix none (default: the log's)")
	flags.Float64Var(&play.MaxKW, "max-kw", replayMaxKW, "charger power where the log gives none")
	flags.Float64Var(&play.Site.DelayCost, "delay-cost", replayDelayCost, "per kWh and hour, where the log gives none")
	flags.Float64Var(&play.Site.PriceMax, "price-max", neighbourhood.PriceMax, "flat tariff and ceiling, per kWh")
	flags.Float64Var(&play.Site.PeakCost, "peak-cost", neighbourhood.PeakCost, "per kW of each day's peak")
	flags.Float64Var(&play.Site.Effort, "effort", 0.3, "work spent on each plan; a daemon's default is 1")
	surroundings := fastClockFlags(cmd)
	requestFlags(flags, "requests-", &requestOptions)
	priceFlags(flags, "prices-", &priceOptions)
	flags.SortFlags = false
	for _, name := range []string{"requests", "prices", "date"} {
		_ = cmd.MarkFlagRequired(name) // the flags exist
	}
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		if play.First, err = cycle.ParseDate(*date); err != nil {
			return fmt.Errorf("--date: %w", err)
		}
		requestOptions.TimeZone = *zone
		list, err := importer.ReadRequests(*requests, requestOptions)
		if err != nil {
			return err
		}
		fmt.Fprintln(cmd.ErrOrStderr(), list.Report)
		if list.Zone == nil {
			return errors.New("the log names no time zone; give --time-zone")
		}
		priceOptions.TimeZone = list.Zone.String()
		if play.Spot, err = importer.ReadPrices(*prices, priceOptions); err != nil {
			return err
		}
		fmt.Fprintln(cmd.ErrOrStderr(), play.Spot.Report)
		play.Site.ID, play.Site.TimeZone, play.Site.Currency = "play", list.Zone.String(), cmp.Or(play.Spot.Currency, play.Site.Currency)
		play.Requests, play.Surroundings = list.Requests, surroundings()
		return play.Run(cmd.Context(), cmd.OutOrStdout())
	}
	return cmd
}
