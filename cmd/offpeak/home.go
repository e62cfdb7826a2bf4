package main

import (
	"github.com/spf13/cobra"

	"offpeak/internal/cli"
)

func init() { root.AddCommand(homeCommand()) }

func homeCommand() *cobra.Command {
	var c cli.Home
	cmd := &cobra.Command{
		Use:   "home",
		Short: "Join a home's meter, relays, evcc and Home Assistant to Offpeak",
		Long: "Run the gateway between the home's own MQTT broker and Offpeak, until SIGINT or SIGTERM.\n" +
			"It reports the meter's readings, asks for each device's energy, and switches it by its schedule.",
		Example: "  offpeak home check --config home.yaml\n  offpeak home listen --config home.yaml\n  offpeak home --config home.yaml",
		Args:    cobra.NoArgs,
		RunE:    run(&c),
	}
	cmd.PersistentFlags().StringVar(&c.Config, "config", "/etc/offpeak/home.yaml", "the gateway's configuration `file`")
	cmd.AddCommand(homeListenCommand(&c), &cobra.Command{
		Use:   "check [FILE]",
		Short: "Check the gateway's configuration, and print it with its presets written out",
		Args:  cobra.MaximumNArgs(1),
		RunE:  run(&cli.HomeCheck{Home: &c}, &c.Config),
	})
	return cmd
}

func homeListenCommand(home *cli.Home) *cobra.Command {
	c := cli.HomeListen{Home: home}
	cmd := &cobra.Command{
		Use:   "listen",
		Short: "Show what the gateway hears in the home, and how it reads it",
		Args:  cobra.NoArgs,
		RunE:  run(&c),
	}
	cmd.Flags().BoolVar(&c.All, "all", false, "show every topic, to find a device's")
	cmd.Flags().DurationVar(&c.For, "for", 0, "stop after this long (default: run until stopped)")
	return cmd
}
