package main

import (
	"encoding/json"
	"errors"

	"github.com/spf13/cobra"

	"offpeak/grid"
	"offpeak/internal/neighbourhood"
	"offpeak/internal/study/recipe"
)

func init() { root.AddCommand(generateCommand()) }

func generateCommand() *cobra.Command {
	var (
		family              string
		households, devices int
		peakCost            float64
		seed                uint64
	)
	cmd := &cobra.Command{
		Use:   "generate",
		Short: "Print a problem file drawn at random",
		Long: `Print a problem file drawn at random.

The families pre, non and mix follow the papers' recipe: 24 hourly slots and five
devices a household. The family homes is the simulator's neighbourhood: 144 slots of
15 minutes, with power profiles, spot prices, base load and solar.`,
		Example: "  offpeak generate --family mix --devices 1000 > problem.json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if cmd.Flags().Changed("devices") {
				if family == "homes" || devices < 0 || devices%5 != 0 {
					return errors.New("--devices: must be a multiple of 5, for the family pre, non or mix")
				}
				households = devices / 5
			}
			var p *grid.Problem
			if family == "homes" {
				p, err = neighbourhood.Realistic(households, seed)
			} else {
				p, err = recipe.Problem(family, households, peakCost, seed)
			}
			if err != nil {
				return err
			}
			if cmd.Flags().Changed("peak-cost") {
				p.PeakCost = peakCost
			}
			return json.NewEncoder(cmd.OutOrStdout()).Encode(p)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&family, "family", "mix", "pre, non, mix or homes")
	flags.IntVar(&households, "households", 20, "number of households")
	flags.IntVar(&devices, "devices", 0, "number of devices, instead of --households")
	flags.Float64Var(&peakCost, "peak-cost", 600, "money per kW of peak; homes have their own default")
	flags.Uint64Var(&seed, "seed", 1, "picks the problem")
	cmd.MarkFlagsMutuallyExclusive("households", "devices")
	return cmd
}
