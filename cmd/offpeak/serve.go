package main

import (
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"offpeak/daemon"
	"offpeak/internal/cli/service"
	"offpeak/internal/cli/thrift"
	"offpeak/web"
)

func init() { root.AddCommand(serveCommand()) }

func serveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run the daemon: take requests, plan each night, publish prices and schedules",
		Long:  "Run the daemon until SIGINT or SIGTERM. SIGHUP reloads the configuration.",
		Args:  cobra.NoArgs,
	}
	file := configFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		reloads := make(chan os.Signal, 1)
		signal.Notify(reloads, syscall.SIGHUP)
		config, err := file.load()
		if err != nil {
			return err
		}
		go thrift.Keep(cmd.Context())
		d, err := daemon.Start(cmd.Context(), config, daemon.Options{Handler: web.New})
		if err != nil {
			return err
		}
		defer d.Close()
		defer service.Ready(cmd.Context(), d.Alive)()
		for {
			select {
			case <-reloads:
				service.Reload(func() { _ = d.Reload(file.path) }) // it logs a failure, and carries on
			case <-cmd.Context().Done():
				d.Log().Info("stopping")
				return nil
			}
		}
	}
	return cmd
}
