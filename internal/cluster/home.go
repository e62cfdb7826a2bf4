package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"
)

// home records which daemon's database holds a site's history. Unlike a lease it never
// expires: a daemon without the history would lose requests that have their receipts.
//
// A move takes it through these steps, each of which survives a crash:
//
//	{A, MoveTo: B}           asked for
//	{A, MoveTo: B, Wanted}   B is running and has the site in its configuration
//	{B, From: A, Archive}    A has stopped the site and stored its history
//	{B, From: A}             B has the history, and serves
//	{B}                      A has deleted its copy
type home struct {
	Daemon  string `json:"daemon"`
	MoveTo  string `json:"move_to,omitempty"`
	Wanted  bool   `json:"wanted,omitempty"`
	From    string `json:"from,omitempty"`
	Archive string `json:"archive,omitempty"`

	revision uint64 // zero if the site has no home yet
}

func (s *stores) home(ctx context.Context, site string) (home, error) {
	entry, err := call(ctx, func(ctx context.Context) (jetstream.KeyValueEntry, error) { return s.homes.Get(ctx, site) })
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		return home{}, nil
	} else if err != nil {
		return home{}, fmt.Errorf("reading the home of %s: %w", site, err)
	}
	h := home{revision: entry.Revision()}
	return h, json.Unmarshal(entry.Value(), &h)
}

// replaceHome writes next only if seen is still current. A read may come from a node
// that is behind, so writing a home back unchanged is how to be sure of it.
func (s *stores) replaceHome(ctx context.Context, site string, seen, next home) (home, error) {
	value, err := json.Marshal(next)
	if err != nil {
		return home{}, err
	}
	if next.revision, err = swap(ctx, s.homes, site, value, seen.revision); err != nil {
		return home{}, fmt.Errorf("writing the home of %s: %w", site, err)
	}
	return next, nil
}

// swap writes a key if it is at the given revision, or absent for zero.
func swap(ctx context.Context, bucket jetstream.KeyValue, key string, value []byte, revision uint64) (uint64, error) {
	return call(ctx, func(ctx context.Context) (uint64, error) {
		if revision == 0 {
			return bucket.Create(ctx, key, value)
		}
		return bucket.Update(ctx, key, value, revision)
	})
}
