package main

import (
	"github.com/spf13/cobra"

	"offpeak/internal/cli"
)

func init() { root.AddCommand(simulateCommand()) }

func simulateCommand() *cobra.Command {
	var c cli.Simulate
	cmd := &cobra.Command{
		Use:   "simulate",
		Short: "Connect simulated meters to a running daemon",
		Long: "Run a generated neighbourhood in real time, one MQTT connection for each home, until SIGINT or\n" +
			"SIGTERM. The meters ask for today and tomorrow, audit and run their schedules, and report readings.\n" +
			"On SIGHUP they leave, and join again with the files as they then are.",
		Example: "  offpeak simulate --site elm --homes 50\n" +
			"  offpeak simulate --site elm --broker mqtts://pilot.example.org --credentials meters.csv --ca ca.pem",
		Args: cobra.NoArgs,
		RunE: run(&c),
	}
	flags := cmd.Flags()
	flags.StringVar(&c.Options.URL, "broker", "mqtt://127.0.0.1:1883", "the broker's URL, or several with commas between")
	flags.StringVar(&c.Options.Site, "site", "", "the site's id")
	flags.StringVar(&c.Options.Credentials, "credentials", "", "file of meters and secrets, as 'offpeak meter add' prints it; one home for each")
	flags.StringVar(&c.Options.Chargers, "chargers", "", "put the cars at OCPP chargers, which connect to the daemon at this `URL`, such as ws://127.0.0.1:8080")
	flags.StringVar(&c.TLS.CAFile, "ca", "", "PEM file of the authority that signed the broker's certificate")
	flags.StringVar(&c.TLS.CertFile, "cert", "", "PEM file of a client certificate")
	flags.StringVar(&c.TLS.KeyFile, "key", "", "PEM file of its key")
	flags.StringVar(&c.TimeZone, "time-zone", "Europe/Berlin", "the site's time zone")
	flags.DurationVar(&c.Duration, "for", 0, "stop after this long (default: run until stopped)")
	neighbourhoodFlags(cmd, &c.Neighbourhood)
	require(cmd, "site")
	cmd.MarkFlagsMutuallyExclusive("credentials", "homes")
	cmd.MarkFlagsRequiredTogether("cert", "key")
	return cmd
}
