package cli

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"time"

	"offpeak/internal/cluster"
	"offpeak/internal/solver"
)

// ClusterKeys is `offpeak cluster keys`.
type ClusterKeys struct {
	Dir   string
	Nodes []string
}

// Run writes a new cluster's secrets, and lists the files.
func (k *ClusterKeys) Run(_ context.Context, console Console) error {
	paths, err := cluster.WriteKeys(k.Dir, k.Nodes)
	for _, path := range paths {
		fmt.Fprintln(console.Out, path)
	}
	return err
}

// ClusterStatus is `offpeak cluster status`.
type ClusterStatus struct {
	Config ConfigFile
	JSON   bool
}

// Run shows who serves each site, and the jobs that were set aside.
func (s *ClusterStatus) Run(ctx context.Context, console Console) error {
	conn, err := s.Config.connectCluster(console)
	if err != nil {
		return err
	}
	defer conn.Close()
	status, err := conn.Status(ctx)
	if err != nil {
		return err
	}
	if s.JSON {
		return writeJSON(console.Out, status)
	}
	sites := newListing("site", "home", "served_by", "moving")
	for _, site := range status.Sites {
		sites.add(site.Site, site.Home, cmp.Or(site.ServedBy, "nobody"), fmt.Sprint(site.Moving))
	}
	if err := sites.writeText(console.Out); err != nil {
		return err
	}
	fmt.Fprintf(console.Out, "\nJobs waiting or being solved: %d. Set aside: %d.\n", status.Jobs, len(status.SetAside))
	if len(status.SetAside) == 0 {
		return nil
	}
	aside := newListing("time", "job", "daemon", "reason")
	for _, job := range status.SetAside {
		aside.add(timeCell(job.Time, time.Local), job.Job, job.Daemon, job.Reason)
	}
	return aside.writeText(console.Out)
}

// SiteMove is `offpeak site move`.
type SiteMove struct {
	Config   ConfigFile
	Site, To string
}

// Run moves the site, with its history, to another daemon.
func (m *SiteMove) Run(ctx context.Context, console Console) error {
	conn, err := m.Config.connectCluster(console)
	if err != nil {
		return err
	}
	defer conn.Close()
	if err := conn.Move(ctx, m.Site, m.To); err != nil {
		return err
	}
	fmt.Fprintf(console.Out, "Site %s is on %s.\n", m.Site, m.To)
	return nil
}

// SiteAdopt is `offpeak site adopt`.
type SiteAdopt struct{ Site SiteChoice }

// Run makes the configuration's daemon the site's home.
func (a *SiteAdopt) Run(ctx context.Context, console Console) error {
	config := &a.Site.Config
	conn, err := config.connectCluster(console)
	if err != nil {
		return err
	}
	defer conn.Close()
	site, err := config.site(a.Site.ID)
	if err != nil {
		return err
	}
	if err := conn.Adopt(ctx, site.ID); err != nil {
		return err
	}
	fmt.Fprintf(console.Out, "Site %s is on %s.\n", site.ID, config.loaded.Cluster.Name)
	return nil
}

// connectCluster loads the file, and connects to its cluster as its daemon would.
func (f *ConfigFile) connectCluster(console Console) (*cluster.Conn, error) {
	config, err := f.load()
	if err != nil {
		return nil, err
	}
	if !config.Cluster.Enabled() {
		return nil, fmt.Errorf("%s has no cluster section", f.Path)
	}
	return cluster.Connect(config.Cluster, console.logger(slog.LevelWarn))
}

// Workers is the --cluster flag: the configuration of a cluster whose workers are to solve.
type Workers struct{ Config ConfigFile }

// solver returns the cluster's queue, which falls back on local, or just local without the flag.
// Call done after the last solve.
func (w *Workers) solver(console Console, local solver.Solver) (s solver.Solver, done func(), err error) {
	if w.Config.Path == "" {
		return local, func() {}, nil
	}
	conn, err := w.Config.connectCluster(console)
	if err != nil {
		return nil, nil, fmt.Errorf("--cluster: %w", err)
	}
	return conn.Queue(local, func(string) {}), conn.Close, nil
}
