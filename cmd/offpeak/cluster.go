package main

import (
	"cmp"
	"fmt"
	"log/slog"
	"time"

	"github.com/spf13/cobra"

	"offpeak/internal/cluster"
	"offpeak/internal/solver"
)

func init() { root.AddCommand(clusterCommand()) }

func clusterCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "cluster", Short: "Set up and inspect a NATS cluster"}
	cmd.AddCommand(clusterKeysCommand(), clusterStatusCommand())
	return cmd
}

func clusterKeysCommand() *cobra.Command {
	var nodes []string
	cmd := &cobra.Command{
		Use:     "keys DIR",
		Short:   "Write the secrets of a new cluster's nodes, daemons and workers",
		Example: "  offpeak cluster keys keys --nodes 10.0.0.1:6222,10.0.0.2:6222,10.0.0.3:6222",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			paths, err := cluster.WriteKeys(args[0], nodes)
			for _, path := range paths {
				fmt.Fprintln(cmd.OutOrStdout(), path)
			}
			return err
		},
	}
	cmd.Flags().StringSliceVar(&nodes, "nodes", nil, "the addresses at which the nodes reach each other")
	_ = cmd.MarkFlagRequired("nodes")
	return cmd
}

func clusterStatusCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "status", Short: "Show who serves each site, and the jobs that were set aside", Args: cobra.NoArgs}
	file := configFlag(cmd)
	asJSON := cmd.Flags().Bool("json", false, "print JSON")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		conn, err := file.connectCluster(cmd)
		if err != nil {
			return err
		}
		defer conn.Close()
		status, err := conn.Status(cmd.Context())
		if err != nil {
			return err
		}
		if *asJSON {
			return printIndented(cmd, status)
		}
		out := cmd.OutOrStdout()
		sites := newListing("site", "home", "served_by", "moving")
		for _, site := range status.Sites {
			sites.add(site.Site, site.Home, cmp.Or(site.ServedBy, "nobody"), fmt.Sprint(site.Moving))
		}
		if err := sites.writeText(out); err != nil {
			return err
		}
		fmt.Fprintf(out, "\nJobs waiting or being solved: %d. Set aside: %d.\n", status.Jobs, len(status.SetAside))
		if len(status.SetAside) == 0 {
			return nil
		}
		aside := newListing("time", "job", "daemon", "reason")
		for _, job := range status.SetAside {
			aside.add(timeCell(job.Time, time.Local), job.Job, job.Daemon, job.Reason)
		}
		return aside.writeText(out)
	}
	return cmd
}

// connectCluster loads the file, and connects to its cluster as its daemon would.
func (f *configFile) connectCluster(cmd *cobra.Command) (*cluster.Conn, error) {
	config, err := f.load()
	if err != nil {
		return nil, err
	}
	if !config.Cluster.Enabled() {
		return nil, fmt.Errorf("%s has no cluster section", f.path)
	}
	return cluster.Connect(config.Cluster, slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), &slog.HandlerOptions{Level: slog.LevelWarn})))
}

// clusterFile is the --cluster flag.
type clusterFile struct{ configFile }

func clusterFlag(cmd *cobra.Command) *clusterFile {
	f := new(clusterFile)
	cmd.Flags().StringVar(&f.path, "cluster", "", "solve on the workers of the cluster in this configuration `file`")
	return f
}

// solver returns local, or with the flag a solver that falls back on it. Call done after the last solve.
func (f *clusterFile) solver(cmd *cobra.Command, local solver.Solver) (s solver.Solver, done func(), err error) {
	if f.path == "" {
		return local, func() {}, nil
	}
	conn, err := f.connectCluster(cmd)
	if err != nil {
		return nil, nil, fmt.Errorf("--cluster: %w", err)
	}
	return conn.Queue(local, func(string) {}), conn.Close, nil
}
