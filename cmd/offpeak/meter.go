package main

import (
	"github.com/spf13/cobra"

	"offpeak/internal/cli"
)

func init() {
	cmd := &cobra.Command{Use: "meter", Short: "Add, invite, label, list, revoke, export and erase meters"}
	cmd.AddCommand(meterAddCommand(), meterInviteCommand(), meterLabelCommand(), meterListCommand(), meterRevokeCommand(), meterExportCommand(), meterEraseCommand())
	root.AddCommand(group(cmd))
}

func meterAddCommand() *cobra.Command {
	var c cli.MeterAdd
	cmd := &cobra.Command{
		Use:   "add [METER...]",
		Short: "Give meters a login, and print it as CSV",
		Long: "Give meters a login, and print it as CSV. The username is the MQTT client id too.\n" +
			"Only a hash of each secret is stored, so this is the one time that it is shown.",
		PreRun: keepArgs(&c.Meters.IDs),
		RunE:   run(&c),
	}
	meterChoiceFlags(cmd, &c.Meters)
	cmd.Flags().BoolVar(&c.Replace, "replace", false, "give a new secret to a meter that has one, and keep its requests")
	cmd.Flags().BoolVar(&c.Charger, "charger", false, "make a login that opens the household's OCPP chargers and nothing else")
	cmd.Flags().StringVar(&c.Label, "label", "", "a `name` to know the home by")
	cmd.Flags().StringVarP(&c.Output, "output", "o", "", "write the logins to this new `file`, which only you can read")
	return cmd
}

func meterLabelCommand() *cobra.Command {
	var c cli.MeterLabel
	cmd := &cobra.Command{
		Use:   "label [METER] [LABEL]",
		Short: "Change the name by which a home is known, or those in a --file",
		Args:  cobra.MaximumNArgs(2),
		RunE:  run(&c, &c.ID, &c.Label),
	}
	meterChoiceFlags(cmd, &c.Meters)
	cmd.Flags().BoolVar(&c.Remove, "remove", false, "take the meter's label away")
	cmd.MarkFlagsMutuallyExclusive("file", "remove")
	return cmd
}

func meterListCommand() *cobra.Command {
	var c cli.MeterList
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List meters, when each device was last heard, and whether it is connected",
		Args:  cobra.NoArgs,
		RunE:  run(&c),
	}
	configFlag(cmd, &c.Config)
	formatFlags(cmd, &c.Format)
	cmd.Flags().StringVar(&c.Site, "site", "", "only the site with this `id`")
	cmd.Flags().StringVar(&c.Filter.States, "state", "", "only those in these `states`, with commas between: active, silent, never, revoked")
	cmd.Flags().BoolVar(&c.Silent, "silent", false, "the same as --state silent,never")
	cmd.Flags().StringVar((*string)(&c.Filter.Connected), "connected", "", "only those for which the `answer` is yes, no or unknown")
	cmd.Flags().DurationVar(&c.Filter.UnheardFor, "unheard-for", 0, "only those not heard for this long, such as 2h")
	cmd.Flags().StringVar(&c.Filter.Find, "find", "", "only those with this `text` in their id or label")
	cmd.MarkFlagsMutuallyExclusive("state", "silent")
	return cmd
}

func meterRevokeCommand() *cobra.Command {
	var c cli.MeterRevoke
	cmd := &cobra.Command{
		Use:    "revoke [METER...]",
		Short:  "End meters' logins and connections, and cancel their requests",
		PreRun: keepArgs(&c.Meters.IDs),
		RunE:   run(&c),
	}
	meterChoiceFlags(cmd, &c.Meters)
	cmd.Flags().BoolVar(&c.Charger, "charger", false, "end only the login of the household's chargers")
	cmd.Flags().BoolVar(&c.Personal, "personal", false, "end only the household's password, invitations and sign-ins")
	cmd.MarkFlagsMutuallyExclusive("charger", "personal")
	return cmd
}

func meterExportCommand() *cobra.Command {
	var c cli.MeterExport
	cmd := &cobra.Command{
		Use:   "export METER",
		Short: "Print all that is stored about a meter, as JSON",
		Args:  cobra.ExactArgs(1),
		RunE:  run(&c, &c.ID),
	}
	siteFlags(cmd, &c.Site)
	return cmd
}

func meterEraseCommand() *cobra.Command {
	var c cli.MeterErase
	cmd := &cobra.Command{
		Use:   "erase METER --yes",
		Short: "Revoke a meter, and delete all that is stored about it",
		Long:  "Revoke a meter, and delete all that is stored about it.\nThe daemon must be running, since the broker holds the meter's schedule.",
		Args:  cobra.ExactArgs(1),
		RunE:  run(&c, &c.ID),
	}
	siteFlags(cmd, &c.Site)
	cmd.Flags().BoolVar(&c.Confirmed, "yes", false, "confirm that the data is to go for good")
	return cmd
}

func meterChoiceFlags(cmd *cobra.Command, choice *cli.MeterChoice) {
	siteFlags(cmd, &choice.Site)
	cmd.Flags().StringVar(&choice.File, "file", "", "CSV or xlsx `file` with a column meter, and optionally site, label and secret")
}
