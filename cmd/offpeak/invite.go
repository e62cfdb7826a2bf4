package main

import (
	"github.com/spf13/cobra"

	"offpeak/internal/cli"
	"offpeak/internal/login"
)

func meterInviteCommand() *cobra.Command {
	var c cli.MeterInvite
	cmd := &cobra.Command{
		Use:   "invite [METER...]",
		Short: "Make a link that signs a household in to its page, once",
		Long: "Make a link that signs a household in to its page, once. That personal login cannot send readings.\n" +
			"Only a hash of each link is stored, so this is the one time that it is shown.",
		PreRun: keepArgs(&c.Meters.IDs),
		RunE:   run(&c),
	}
	meterChoiceFlags(cmd, &c.Meters)
	formatFlags(cmd, &c.Format)
	cmd.Flags().StringVar(&c.URL, "url", "", "`address` at which households reach the pages (default http.public_url, or else http.listen)")
	cmd.Flags().IntVar(&c.Days, "days", login.InvitationDays, "how many `days` the links last")
	cmd.Flags().StringVar(&c.QRDir, "qr", "", "`folder` that gets each link's QR code, as METER@SITE.png")
	return cmd
}
