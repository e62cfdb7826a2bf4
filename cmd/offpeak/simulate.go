package main

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"offpeak/internal/cli/service"
	"offpeak/internal/files/strictyaml"
	"offpeak/internal/files/textfile"
	"offpeak/internal/neighbourhood"
	"offpeak/internal/tlsfiles"
	"offpeak/simulator"
)

func init() { root.AddCommand(simulateCommand()) }

func simulateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "simulate",
		Short: "Connect simulated meters to a running daemon",
		Long: "Run a generated neighbourhood in real time, one MQTT connection for each home, until SIGINT or\n" +
			"SIGTERM. The meters ask for today and tomorrow, audit and run their schedules, and report readings.\n" +
			"On SIGHUP they leave, and join again with the files as they then are.",
		Example: "  offpeak simulate --site elm --homes 50\n" +
			"  offpeak simulate --site elm --broker mqtts://pilot.example.org --credentials meters.csv --ca ca.pem",
		Args: cobra.NoArgs,
	}
	var options simulator.JoinOptions
	var files tlsfiles.Files
	flags, homes := cmd.Flags(), neighbourhoodFlags(cmd)
	flags.StringVar(&options.URL, "broker", "mqtt://127.0.0.1:1883", "the broker's URL, or several with commas between")
	flags.StringVar(&options.Site, "site", "", "the site's id")
	zone := flags.String("time-zone", "Europe/Berlin", "the site's time zone")
	flags.StringVar(&options.Credentials, "credentials", "", "file of meters and secrets, as 'offpeak meter add' prints it; one home for each")
	flags.StringVar(&files.CAFile, "ca", "", "PEM file of the authority that signed the broker's certificate")
	flags.StringVar(&files.CertFile, "cert", "", "PEM file of a client certificate")
	flags.StringVar(&files.KeyFile, "key", "", "PEM file of its key")
	duration := flags.Duration("for", 0, "stop after this long (default: run until stopped)")
	_ = cmd.MarkFlagRequired("site") // the flag exists
	cmd.MarkFlagsMutuallyExclusive("credentials", "homes")
	cmd.MarkFlagsRequiredTogether("cert", "key")
	join := func(ctx context.Context) (err error) {
		if options.Neighbourhood, err = homes(); err != nil {
			return err
		}
		if options.Zone, err = time.LoadLocation(*zone); err != nil {
			return fmt.Errorf("--time-zone: %q is not a zone such as Europe/Berlin", *zone)
		}
		if options.TLS, err = files.Client(); err != nil {
			return err
		}
		return simulator.Join(ctx, options, cmd.OutOrStdout())
	}
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		ctx, stop := context.WithCancel(cmd.Context())
		defer stop()
		options.Log = slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
		stopping := func() {}
		defer func() { stopping() }()
		options.Ready = sync.OnceFunc(func() {
			stopping = service.Ready(ctx, nil)
			if *duration != 0 {
				time.AfterFunc(*duration, stop)
			}
		})
		return service.RerunOnReload(ctx, options.Log, join)
	}
	return cmd
}

// neighbourhoodFlags adds the flags that describe generated homes. They override the file.
func neighbourhoodFlags(cmd *cobra.Command) func() (neighbourhood.Config, error) {
	flags, config := cmd.Flags(), neighbourhood.Default()
	path := flags.String("neighbourhood", "", "YAML file with the shares of devices and manners")
	homes := flags.Int("homes", config.Homes, "number of homes")
	seed := flags.Uint64("seed", config.Seed, "another seed gives other homes and weather")
	return func() (neighbourhood.Config, error) {
		if *path != "" {
			text, err := textfile.Read(*path)
			if err != nil {
				return config, err
			}
			if err = strictyaml.Decode(text, &config); err == nil {
				err = config.Validate()
			}
			if err != nil {
				return config, fmt.Errorf("%s: %w", *path, err)
			}
		}
		if flags.Changed("homes") {
			config.Homes = *homes
		}
		if flags.Changed("seed") {
			config.Seed = *seed
		}
		return config, config.Validate()
	}
}
