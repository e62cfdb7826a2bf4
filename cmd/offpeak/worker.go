package main

import (
	"fmt"
	"log/slog"
	"os"

	"github.com/spf13/cobra"

	"offpeak/internal/cli/service"
	"offpeak/internal/cluster"
	"offpeak/internal/solver"
)

func init() { root.AddCommand(workerCommand()) }

func workerCommand() *cobra.Command {
	var worker cluster.Worker
	var child solver.Child
	cmd := &cobra.Command{
		Use:     "worker",
		Short:   "Solve jobs from a cluster's queue",
		Example: "  offpeak worker --url nats://10.0.0.1:4222,nats://10.0.0.2:4222 --password-file worker.password",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if worker.Jobs < 1 || child.MemoryLimitMiB < 0 {
				return fmt.Errorf("--jobs is %d and must be 1 or more; --memory-limit-mib is %d and must be 0 or more", worker.Jobs, child.MemoryLimitMiB)
			}
			host, _ := os.Hostname()
			worker.Name = fmt.Sprintf("%s:%d", host, os.Getpid())
			worker.Solver, worker.Log = child, slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
			defer service.Ready(cmd.Context(), nil)()
			return worker.Run(cmd.Context())
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&worker.URL, "url", "", "the NATS nodes, with commas between")
	flags.StringVar(&worker.PasswordFile, "password-file", "", "file with the workers' password")
	flags.StringVar(&worker.TLS.CAFile, "ca-file", "", "authority that signed the nodes' certificates")
	flags.StringVar(&worker.TLS.CertFile, "cert-file", "", "client certificate, if the nodes ask for one")
	flags.StringVar(&worker.TLS.KeyFile, "key-file", "", "key of the client certificate")
	flags.IntVar(&worker.Jobs, "jobs", 1, "how many jobs to solve at once")
	flags.IntVar(&child.MemoryLimitMiB, "memory-limit-mib", 0, "memory limit of each solve; 0 for none")
	_ = cmd.MarkFlagRequired("url")
	return cmd
}
