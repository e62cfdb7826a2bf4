package main

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"offpeak/internal/cli"
	"offpeak/internal/cycle"
	"offpeak/internal/neighbourhood"
)

// run returns a RunE that copies the arguments into args, as far as there are any, and runs the command.
func run(command cli.Command, args ...*string) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, given []string) error {
		for i := range min(len(args), len(given)) {
			if given[i] == "" { // or an unset shell variable would pass for an argument left out
				return fmt.Errorf("%s is empty", argumentNames(cmd)[i])
			}
			*args[i] = given[i]
		}
		return command.Run(cmd.Context(), cli.Console{In: cmd.InOrStdin(), Out: cmd.OutOrStdout(), Err: cmd.ErrOrStderr()})
	}
}

// keepArgs returns a PreRun that keeps any number of arguments.
func keepArgs(args *[]string) func(*cobra.Command, []string) {
	return func(_ *cobra.Command, given []string) { *args = given }
}

// group makes a command that only holds others refuse a word that is none of them.
func group(cmd *cobra.Command) *cobra.Command {
	cmd.Args = cobra.NoArgs
	cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	return cmd
}

func require(cmd *cobra.Command, names ...string) {
	for _, name := range names {
		cobra.CheckErr(cmd.MarkFlagRequired(name))
	}
}

// optional adds a flag that leaves target nil unless it is given, since zero is a value.
// shown is the default that the help names.
func optional[T number](flags *pflag.FlagSet, target **T, name string, shown T, usage string) {
	flags.Var(optionalValue[T]{target, shown}, name, usage)
}

type number interface{ int | uint64 | float64 }

type optionalValue[T number] struct {
	target **T
	shown  T
}

func (v optionalValue[T]) Type() string { return "number" }

func (v optionalValue[T]) String() string { return fmt.Sprint(*cmp.Or(*v.target, &v.shown)) }

func (v optionalValue[T]) Set(text string) (err error) {
	value, rule := new(T), "must be a number"
	switch value := any(value).(type) {
	case *int:
		var wide int64
		wide, err = strconv.ParseInt(text, 0, strconv.IntSize)
		*value, rule = int(wide), "must be a whole number"
	case *uint64:
		*value, err = strconv.ParseUint(text, 0, 64)
		rule = "must be a whole number, 0 or more"
	case *float64:
		*value, err = strconv.ParseFloat(text, 64)
	}
	if err != nil {
		return errors.New(rule)
	}
	*v.target = value
	return nil
}

func configFlag(cmd *cobra.Command, file *cli.ConfigFile) {
	cmd.Flags().StringVar(&file.Path, "config", "", "configuration `file` (default "+cli.LocalConfig+", or else "+cli.SystemConfig+")")
}

func siteFlags(cmd *cobra.Command, site *cli.SiteChoice) {
	configFlag(cmd, &site.Config)
	cmd.Flags().StringVar(&site.ID, "site", "", "the site's `id`; not needed if there is only one")
}

func formatFlags(cmd *cobra.Command, format *cli.Format) {
	cmd.Flags().BoolVar(&format.JSON, "json", false, "print JSON")
	cmd.Flags().BoolVar(&format.CSV, "csv", false, "print CSV")
	cmd.MarkFlagsMutuallyExclusive("json", "csv")
}

func dayRangeFlags(cmd *cobra.Command, days *cli.DayRange) {
	cmd.Flags().StringVar(&days.From, "from", "", "first `day`, such as 2026-03-01 (default: the earliest)")
	cmd.Flags().StringVar(&days.To, "to", "", "last `day` (default: the latest)")
}

func clusterFlag(cmd *cobra.Command, workers *cli.Workers) {
	cmd.Flags().StringVar(&workers.Config.Path, "cluster", "", "solve on the workers of the cluster in this configuration `file`")
}

func verboseFlag(cmd *cobra.Command, verbose *bool) {
	cmd.Flags().BoolVar(verbose, "verbose", false, "show the daemon's log, and not only its errors")
}

func neighbourhoodFlags(cmd *cobra.Command, homes *cli.Neighbourhood) {
	flags, defaults := cmd.Flags(), neighbourhood.Default()
	flags.StringVar(&homes.Path, "neighbourhood", "", "YAML file with the shares of devices and manners")
	optional(flags, &homes.Homes, "homes", defaults.Homes, "number of homes")
	optional(flags, &homes.Seed, "seed", defaults.Seed, "another seed gives other homes and weather")
	shareFlags(cmd, &homes.Shares)
}

func shareFlags(cmd *cobra.Command, shares *cli.Shares) {
	flags := cmd.Flags()
	optional(flags, &shares.Tanks, "tanks", 0, "share of homes, from 0 to 1, with a hot-water tank")
	optional(flags, &shares.Buildings, "buildings", 0, "share of homes whose heat pump keeps a comfort band")
	optional(flags, &shares.Batteries, "batteries", 0, "share of homes with a battery")
	optional(flags, &shares.Phased, "phased", 0, "share of homes whose appliances may pause between phases")
	optional(flags, &shares.Optional, "optional", 0, "share of homes whose dryer may be skipped")
	flags.StringSliceVar(&shares.Unmanaged, "unmanaged", nil, "leave these `stores` to their thermostats: tanks, buildings or both")
}

// peakPeriodFlag adds --peak-period.
func peakPeriodFlag(flags *pflag.FlagSet, period *cycle.PeakPeriod) {
	flags.StringVar((*string)(period), "peak-period", "", "the `period` whose highest slot costs --peak-cost: day, as by default, or month")
}

const feederLimitUsage = "a load in `kW` that plans and steering keep under where they can"
