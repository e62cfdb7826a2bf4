package main

import (
	"github.com/spf13/cobra"

	"offpeak/internal/cli"
)

func init() { root.AddCommand(generateCommand()) }

func generateCommand() *cobra.Command {
	var c cli.Generate
	cmd := &cobra.Command{
		Use:   "generate",
		Short: "Print a problem file drawn at random",
		Long: `Print a problem file drawn at random.

The families pre, non and mix follow the papers' recipe: 24 hourly slots and five
devices a household. The family homes is the simulator's neighbourhood: 144 slots of
15 minutes, with power profiles, spot prices, base load and solar.`,
		Example: "  offpeak generate --family mix --devices 1000 > problem.json\n" +
			"  offpeak generate --family homes --households 2000 --tanks 0.35 --buildings 0.25 --batteries 0.2 > homes.json",
		Args: cobra.NoArgs,
		RunE: run(&c),
	}
	flags := cmd.Flags()
	flags.StringVar(&c.Family, "family", "mix", "pre, non, mix or homes")
	flags.IntVar(&c.Households, "households", 20, "number of households")
	optional(flags, &c.Devices, "devices", 0, "number of devices, instead of --households")
	optional(flags, &c.PeakCost, "peak-cost", cli.RecipePeakCost, "money per kW of peak; homes have their own default")
	flags.Uint64Var(&c.Seed, "seed", 1, "picks the problem")
	shareFlags(cmd, &c.Shares)
	cmd.MarkFlagsMutuallyExclusive("households", "devices")
	return cmd
}
