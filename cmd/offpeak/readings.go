package main

import (
	"github.com/spf13/cobra"

	"offpeak/internal/cli"
)

func init() {
	cmd := &cobra.Command{Use: "readings", Short: "Review held readings, and list corrections"}
	cmd.AddCommand(
		readingsHeldCommand(),
		readingsReviewCommand("accept", "Bill held readings as they were sent", true),
		readingsReviewCommand("reject", "Leave held readings out for good", false),
		readingsCorrectionsCommand())
	root.AddCommand(group(cmd))
}

func readingsHeldCommand() *cobra.Command {
	var c cli.ReadingsHeld
	cmd := &cobra.Command{
		Use:   "held",
		Short: "List the readings that are not billed until you accept them",
		Args:  cobra.NoArgs,
		RunE:  run(&c),
	}
	siteFlags(cmd, &c.Site)
	formatFlags(cmd, &c.Format)
	cmd.Flags().StringVar(&c.Meter, "meter", "", "only those of the meter with this `id`")
	cmd.Flags().BoolVar(&c.Decided, "decided", false, "list those that were accepted or rejected instead")
	return cmd
}

func readingsReviewCommand(verb, short string, accept bool) *cobra.Command {
	var c cli.ReadingsReview
	c.Accept = accept
	cmd := &cobra.Command{Use: verb + " [ID...]", Short: short, PreRun: keepArgs(&c.IDs), RunE: run(&c)}
	siteFlags(cmd, &c.Site)
	cmd.Flags().StringVar(&c.Meter, "meter", "", verb+" all held readings of the meter with this `id`")
	return cmd
}

func readingsCorrectionsCommand() *cobra.Command {
	var c cli.ReadingsCorrections
	cmd := &cobra.Command{
		Use:   "corrections",
		Short: "List the readings that replaced others, with what they replaced",
		Args:  cobra.NoArgs,
		RunE:  run(&c),
	}
	siteFlags(cmd, &c.Site)
	dayRangeFlags(cmd, &c.Days)
	formatFlags(cmd, &c.Format)
	cmd.Flags().StringVar(&c.Meter, "meter", "", "only those of the meter with this `id`")
	return cmd
}
