package main

import (
	"errors"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"offpeak/importer"
	"offpeak/internal/cli"
)

func init() { root.AddCommand(convertCommand()) }

func convertCommand() *cobra.Command {
	convert := &cobra.Command{
		Use:   "convert prices|load|temperature|requests FILE",
		Short: "Print a downloaded file as Offpeak's own CSV",
		Long: `Print a downloaded file as Offpeak's own CSV, and on standard error how it was understood.
FILE is CSV, xlsx, JSON, XML or HTML, an archive or a folder of those, or - for standard input.`,
		Example: "  offpeak convert prices elspot-2019.csv --column Tr.heim > spot.csv",
		Args:    cobra.ArbitraryArgs,
		RunE: func(*cobra.Command, []string) error {
			return errors.New("say what to convert: offpeak convert prices|load|temperature|requests FILE")
		},
	}
	convert.AddCommand(
		converterCommand("prices", "Spot prices, as start,end,price_per_kwh", cli.ConvertPrices, priceFlags),
		converterCommand("load", "Meter data, as start,end,power_kw,energy_kwh", cli.ConvertLoad, seriesFlags),
		converterCommand("temperature", "Outdoor temperatures, as start,end,celsius", cli.ConvertTemperature, priceFlags),
		converterCommand("requests", "A charging log or request list, as one request a row", cli.ConvertRequests, requestFlags),
	)
	return convert
}

func converterCommand(name, short string, converter cli.Converter, addFlags func(*pflag.FlagSet, string, *importer.Options)) *cobra.Command {
	c := cli.Convert{Converter: converter}
	cmd := &cobra.Command{Use: name + " FILE", Short: short, Args: cobra.ExactArgs(1), RunE: run(&c, &c.Path)}
	addFlags(cmd.Flags(), "", &c.Options)
	return cmd
}

// fileFlags adds the flags for any file, each with a prefix such as "prices-".
func fileFlags(flags *pflag.FlagSet, prefix string, o *importer.Options) {
	o.FlagPrefix = "--" + prefix
	flags.StringVar(&o.Column, prefix+"column", "", "column of the values: its name, a part of that, its number, or a bidding zone")
	flags.StringVar(&o.Unit, prefix+"unit", "", "unit of the values, such as EUR/MWh, ct/kWh, kW or Wh")
	flags.StringVar(&o.TimeColumn, prefix+"time-column", "", "column of the start times, or DATE+TIME for two")
	flags.StringVar(&o.EndColumn, prefix+"end-column", "", "column of the end times, or DATE+TIME for two")
	flags.StringVar(&o.TimeZone, prefix+"time-zone", "", "time zone of the output, and of the file if it fixes none, such as Europe/Oslo")
	flags.StringVar(&o.FileTimeZone, prefix+"file-time-zone", "", "time zone of the file's times, whatever its header says")
	flags.StringVar(&o.DateOrder, prefix+"date-order", "", "order within dates such as 01/02/2024: dmy, mdy or ymd")
	flags.StringVar(&o.Decimal, prefix+"decimal", "", "decimal mark in figures such as 1.234: point or comma")
	flags.StringArrayVar(&o.Where, prefix+"where", nil, "keep only rows with COLUMN=VALUE; may be repeated")
	flags.StringVar(&o.Encoding, prefix+"encoding", "", "code page of a file that is not Unicode (default windows-1252)")
	flags.StringVar(&o.Sheet, prefix+"sheet", "", "sheet of a workbook, or list in a JSON file")
}

// priceFlags adds the flags for a file of prices.
func priceFlags(flags *pflag.FlagSet, prefix string, o *importer.Options) {
	fileFlags(flags, prefix, o)
	flags.StringVar(&o.Stamp, prefix+"stamp", "", "what a row's only time marks: the start or end of its interval")
	flags.IntVar(&o.StepMinutes, prefix+"step-minutes", 0, "length of an interval for which the file gives one time")
	flags.Float64Var(&o.Scale, prefix+"scale", 0, "multiply every value by this")
}

// seriesFlags adds the flags for a file of load, which include those for prices.
func seriesFlags(flags *pflag.FlagSet, prefix string, o *importer.Options) {
	priceFlags(flags, prefix, o)
	flags.StringVar(&o.Readings, prefix+"readings", "", "what a figure of energy counts: interval or cumulative")
	flags.BoolVar(&o.Sum, prefix+"sum", false, "add up the meters of a file, or the files of a folder")
	flags.IntVar(&o.Year, prefix+"year", 0, "year to lay a standard profile over (default this year)")
	flags.BoolVar(&o.Static, prefix+"static", false, "leave out a standard profile's seasonal factor")
}

// requestFlags adds the flags for a charging log or request list.
func requestFlags(flags *pflag.FlagSet, prefix string, o *importer.Options) {
	fileFlags(flags, prefix, o)
	flags.StringVar(&o.MeterColumn, prefix+"meter-column", "", "column that says whose request a row is")
	flags.StringVar(&o.PowerColumn, prefix+"power-column", "", "column of the most power that a request can take")
}
