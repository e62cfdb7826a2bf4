package cluster

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

var errLeaseTaken = errors.New("the lease is held")

// lease is the right to serve a site. The bucket drops one that is not renewed.
type lease struct {
	site, holder string
	length       time.Duration

	revision uint64
	renewed  time.Time // when the last successful write was begun
}

// safeUntil returns when to stop serving. That is somewhat before the lease expires and another
// daemon can take it.
func (l *lease) safeUntil() time.Time { return l.renewed.Add(l.length * 3 / 4) }

// keep takes the lease, or renews it when that is due.
func (l *lease) keep(ctx context.Context, s *stores) error {
	if time.Since(l.renewed) < l.length/10 {
		return nil
	}
	// The bucket is asked every time, since a write that timed out may have been made.
	holder, revision, err := s.leaseHolder(ctx, l.site)
	if err != nil {
		return err
	}
	if holder != "" && holder != l.holder {
		return fmt.Errorf("%w by %s", errLeaseTaken, holder)
	}
	began := time.Now()
	if revision, err = swap(ctx, s.leases, l.site, []byte(l.holder), revision); err != nil {
		return fmt.Errorf("writing the lease: %w", err)
	}
	l.revision, l.renewed = revision, began
	return nil
}

// release gives the lease up, so that the next holder need not wait for it to expire.
func (l *lease) release(s *stores) {
	if l.revision == 0 {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), callTimeout)
	defer cancel()
	_ = s.leases.Delete(ctx, l.site, jetstream.LastRevision(l.revision))
	l.revision, l.renewed = 0, time.Time{}
}

// leaseHolder returns "" for a site that nobody serves.
func (s *stores) leaseHolder(ctx context.Context, site string) (holder string, revision uint64, err error) {
	entry, err := call(ctx, func(ctx context.Context) (jetstream.KeyValueEntry, error) { return s.leases.Get(ctx, site) })
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		return "", 0, nil
	} else if err != nil {
		return "", 0, fmt.Errorf("reading the lease: %w", err)
	}
	return string(entry.Value()), entry.Revision(), nil
}
