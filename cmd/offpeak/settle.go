package main

import (
	"github.com/spf13/cobra"

	"offpeak/internal/admin"
	"offpeak/internal/control"
)

func init() { root.AddCommand(settleCommand()) }

func settleCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "settle",
		Short: "Set readings against the plans: each household's bill, flat-tariff bill and how closely it followed",
		Args:  cobra.NoArgs,
	}
	file, id, form, days := configFlag(cmd), siteFlag(cmd), listingFlags(cmd), dayRangeFlags(cmd)
	meter := cmd.Flags().String("meter", "", "list the days of the meter with this `id`, instead of every meter's sum")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		return file.ask(admin.Read, func(client *control.Client) error {
			site, err := file.site(*id)
			if err != nil {
				return err
			}
			query, err := days.query(site.ID)
			if err != nil {
				return err
			}
			query.Meter = *meter
			settlements, err := admin.Settlements.Call(cmd.Context(), client, query)
			if err != nil {
				return err
			}
			rows := newListing("meter", "date", "hours_read", "kwh", "currency", "bill", "flat_bill", "saving", "followed_percent", "incentive")
			for _, s := range settlements {
				followed := ""
				if share, scheduled := s.Followed(); scheduled {
					followed = numberCell(100*share, 1)
				}
				rows.add(s.Meter, string(s.Date), numberCell(s.HoursRead, 2), numberCell(s.KWh, 3), site.Currency,
					numberCell(s.Bill, 2), numberCell(s.FlatBill, 2), numberCell(s.FlatBill-s.Bill, 2), followed, numberCell(s.Incentive, 2))
			}
			return printListing(cmd, form, settlements, rows, "No readings are stored for these days.")
		})
	}
	return cmd
}
