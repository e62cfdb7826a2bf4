package cluster

import (
	"context"
	"errors"
	"io"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"offpeak/test/testenv"
)

// host is a daemon whose whole database is one site's history.
type host struct {
	t       *testing.T
	servers *atomic.Int32 // how many hosts of the test serve the site
	serving atomic.Bool
	faults  atomic.Int32 // how many of the next exports and imports fail

	mu      sync.Mutex
	history string
}

func hosts(t *testing.T, history string) (a, b *host) {
	servers := new(atomic.Int32)
	return &host{t: t, servers: servers, history: history}, &host{t: t, servers: servers}
}

func (h *host) StartSite(string) error {
	if !h.serving.Swap(true) && h.servers.Add(1) > 1 {
		h.t.Error("two daemons serve one site")
	}
	return nil
}

func (h *host) StopSite(string) {
	h.serving.Store(false)
	h.servers.Add(-1)
}

func (h *host) ExportSite(_ string, archive io.Writer) error {
	if h.serving.Load() {
		h.t.Error("exporting a site that is being served")
	}
	_, err := io.WriteString(archive, h.stored())
	return errors.Join(err, h.fault())
}

func (h *host) ImportSite(_ string, archive io.Reader) error {
	history, err := io.ReadAll(archive)
	err = errors.Join(err, h.fault())
	if err == nil {
		h.store(string(history))
	}
	return err
}

func (h *host) DeleteSite(string) error {
	h.store("")
	return nil
}

func (h *host) fault() error {
	if h.faults.Add(-1) >= 0 {
		return errors.New("disk full")
	}
	return nil
}

func (h *host) store(history string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.history = history
}

func (h *host) stored() string {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.history
}

func (h *host) keep(c *Conn, place string) (stop func()) {
	return background(h.t, func(ctx context.Context) { c.Keep(ctx, "elm", place, h) })
}

func (h *host) awaitServing() {
	h.t.Helper()
	testenv.Eventually(h.t, "the site is served", h.serving.Load)
}

func TestTwinWaitsForTheLease(t *testing.T) {
	node := startNode(t)
	first, twin := hosts(t, "")
	cutOff := connect(t, node, "a")
	first.keep(cutOff, "here")
	first.awaitServing()
	twin.keep(connect(t, node, "a"), "there")
	pause(t.Context(), brisk.lease+brisk.lease/4) // a renewed lease outlasts its length

	cutOff.Close() // it must stop by itself before the twin starts
	twin.awaitServing()
}

func TestSiteStaysWithItsHistoryUntilAdopted(t *testing.T) {
	node := startNode(t)
	a, b := hosts(t, "history")
	connB := connect(t, node, "b")
	stopA := a.keep(connect(t, node, "a"), "here")
	a.awaitServing()
	b.keep(connB, "there")
	if err := connB.Adopt(t.Context(), "elm"); err == nil || !strings.Contains(err.Error(), "served by a at here") {
		t.Errorf("Adopt = %v, want a refusal", err)
	}
	stopA()
	if pause(t.Context(), 10*brisk.poll); b.serving.Load() {
		t.Error("a daemon without the history took the site")
	}
	must(t, connB.Adopt(t.Context(), "elm"))
	b.awaitServing()

	a.keep(connect(t, node, "a"), "here")
	if pause(t.Context(), 10*brisk.poll); a.stored() != "history" {
		t.Error("adopting a site deleted its old history")
	}
}

func TestMoveCarriesTheHistoryThereAndBack(t *testing.T) {
	node := startNode(t)
	history := strings.Repeat("a night ", 400_000) // larger than a NATS message
	a, b := hosts(t, history)
	operator := connect(t, node, "operator")
	a.keep(connect(t, node, "a"), "here")
	a.awaitServing()
	b.keep(connect(t, node, "b"), "there")
	b.faults.Store(2)

	for _, move := range []struct {
		name     string
		from, to *host
	}{{"b", a, b}, {"b", a, b}, {"a", b, a}} {
		must(t, operator.Move(t.Context(), "elm", move.name))
		move.to.awaitServing()
		testenv.Eventually(t, "the old copy is gone", func() bool { return move.from.stored() == "" })
		if move.to.stored() != history {
			t.Fatalf("%s has %d bytes of %d", move.name, len(move.to.stored()), len(history))
		}
	}
	status, err := operator.Status(t.Context())
	must(t, err)
	if want := (SiteStatus{Site: "elm", Home: "a", ServedBy: "a at here"}); len(status.Sites) != 1 || status.Sites[0] != want {
		t.Errorf("sites = %+v, want %+v", status.Sites, want)
	}
}

func TestFailedMoveLeavesTheSiteServed(t *testing.T) {
	node := startNode(t)
	a, b := hosts(t, "history")
	operator := connect(t, node, "operator")
	a.keep(connect(t, node, "a"), "here")
	a.awaitServing()
	b.keep(connect(t, node, "b"), "there")
	a.faults.Store(1)
	for _, move := range []struct{ site, to, want string }{
		{"oak", "b", `has served a site "oak"`},
		{"elm", "c", `no running daemon named "c"`},
		{"elm", "b", "called off"},
	} {
		if err := operator.Move(t.Context(), move.site, move.to); err == nil || !strings.Contains(err.Error(), move.want) {
			t.Errorf("moving %s to %s: %v, want %q", move.site, move.to, err, move.want)
		}
		if a.awaitServing(); a.stored() != "history" || b.stored() != "" {
			t.Fatalf("a has %q and b has %q", a.stored(), b.stored())
		}
	}
}
