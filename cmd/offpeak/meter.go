package main

import (
	"github.com/spf13/cobra"

	"offpeak/internal/cli"
)

func init() {
	cmd := &cobra.Command{Use: "meter", Short: "Add, invite, list, revoke, export and erase meters"}
	cmd.AddCommand(meterAddCommand(), meterInviteCommand(), meterListCommand(), meterRevokeCommand(), meterExportCommand(), meterEraseCommand())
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
	return cmd
}

func meterListCommand() *cobra.Command {
	var c cli.MeterList
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List meters, and when each was last heard from",
		Args:  cobra.NoArgs,
		RunE:  run(&c),
	}
	configFlag(cmd, &c.Config)
	formatFlags(cmd, &c.Format)
	cmd.Flags().StringVar(&c.Site, "site", "", "only the site with this `id`")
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
	cmd.Flags().StringVar(&choice.File, "file", "", "CSV or xlsx `file` with a column meter, and optionally site and secret")
}
