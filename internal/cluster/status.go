package cluster

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// maxAsideShown bounds Status.SetAside to the newest jobs.
const maxAsideShown = 100

// Status is what the cluster is doing.
type Status struct {
	Sites []SiteStatus `json:"sites"`
	// Jobs counts those that wait and those being solved.
	Jobs     uint64     `json:"jobs"`
	SetAside []AsideJob `json:"set_aside"`
}

// SiteStatus is a site's home, and the holder of its lease if it is being served.
type SiteStatus struct {
	Site     string `json:"site"`
	Home     string `json:"home"`
	ServedBy string `json:"served_by"`
	Moving   bool   `json:"moving"`
}

// AsideJob is a job that workers gave up on, or answered wrongly.
type AsideJob struct {
	Job    string    `json:"job"`
	Daemon string    `json:"daemon"`
	Time   time.Time `json:"time"`
	Reason string    `json:"reason"`
}

// Status returns each site's home, the number of queued jobs, and the jobs that were set aside.
func (c *Conn) Status(ctx context.Context) (Status, error) {
	s, err := c.storesSoon(ctx)
	if err != nil {
		return Status{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, transferTimeout)
	defer cancel()
	var status Status
	if status.Sites, err = s.sites(ctx); err != nil {
		return Status{}, err
	}
	jobs, err := c.streamState(ctx, jobStream)
	if err != nil {
		return Status{}, err
	}
	status.Jobs = jobs.Msgs
	status.SetAside, err = c.asideJobs(ctx, s)
	return status, err
}

func (s *stores) sites(ctx context.Context) ([]SiteStatus, error) {
	names, err := s.homes.Keys(ctx)
	if err != nil && !errors.Is(err, jetstream.ErrNoKeysFound) {
		return nil, err
	}
	sites := []SiteStatus{}
	for _, site := range slices.Sorted(slices.Values(names)) {
		h, err := s.home(ctx, site)
		if err != nil {
			return nil, err
		}
		holder, _, err := s.leaseHolder(ctx, site)
		if err != nil {
			return nil, err
		}
		sites = append(sites, SiteStatus{Site: site, Home: h.Daemon, ServedBy: holder, Moving: h.MoveTo != "" || h.Archive != ""})
	}
	return sites, nil
}

func (c *Conn) asideJobs(ctx context.Context, s *stores) ([]AsideJob, error) {
	state, err := c.streamState(ctx, asideStream)
	if err != nil {
		return nil, err
	}
	jobs := []AsideJob{}
	for back := range min(state.Msgs, maxAsideShown) {
		m, err := s.aside.GetMsg(ctx, state.LastSeq-back)
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			continue
		} else if err != nil {
			return nil, err
		}
		jobs = append(jobs, AsideJob{m.Header.Get(headerJob), m.Header.Get(headerFrom), m.Time, m.Header.Get(headerReason)})
	}
	return jobs, nil
}

// streamState opens its own handle on the stream, because Info changes the handle that it is called
// on.
func (c *Conn) streamState(ctx context.Context, name string) (jetstream.StreamState, error) {
	stream, err := c.js.Stream(ctx, name)
	if err != nil {
		return jetstream.StreamState{}, err
	}
	return stream.CachedInfo().State, nil
}

// storesSoon is stores with a time limit, for commands: long enough for an election, but not for an
// outage.
func (c *Conn) storesSoon(ctx context.Context) (s *stores, err error) {
	patience, cancel := context.WithTimeout(ctx, c.timing.lease/2)
	defer cancel()
	err = persist(patience, func() error {
		s, err = c.stores(ctx)
		return err
	})
	return s, err
}
