package daemon

import "context"

// clusterPart is the daemon's share in a cluster. It is nil on one machine.
type clusterPart struct{}

// joinCluster runs once the store and the broker are open, and before any site starts.
func (d *Daemon) joinCluster(context.Context) error { return nil }

func (d *Daemon) leaveCluster() {}

func (*clusterPart) dropMeters(context.Context, string, []string) error { return nil }

func (*clusterPart) sitesChanged() {}
