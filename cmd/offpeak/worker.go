package main

import (
	"github.com/spf13/cobra"

	"offpeak/internal/cli"
)

func init() { root.AddCommand(workerCommand()) }

func workerCommand() *cobra.Command {
	var c cli.Worker
	cmd := &cobra.Command{
		Use:     "worker",
		Short:   "Solve jobs from a cluster's queue",
		Example: "  offpeak worker --url nats://10.0.0.1:4222,nats://10.0.0.2:4222 --password-file worker.password",
		Args:    cobra.NoArgs,
		RunE:    run(&c),
	}
	flags := cmd.Flags()
	flags.StringVar(&c.Queue.URL, "url", "", "the NATS nodes, with commas between")
	flags.StringVar(&c.Queue.PasswordFile, "password-file", "", "file with the workers' password")
	flags.StringVar(&c.Queue.TLS.CAFile, "ca-file", "", "authority that signed the nodes' certificates")
	flags.StringVar(&c.Queue.TLS.CertFile, "cert-file", "", "client certificate, if the nodes ask for one")
	flags.StringVar(&c.Queue.TLS.KeyFile, "key-file", "", "key of the client certificate")
	flags.IntVar(&c.Queue.Jobs, "jobs", 1, "how many jobs to solve at once")
	flags.IntVar(&c.Child.MemoryLimitMiB, "memory-limit-mib", 0, "memory limit of each solve; 0 for none")
	require(cmd, "url")
	return cmd
}
