package cluster

import (
	"context"
	"log/slog"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

var (
	quiet = slog.New(slog.DiscardHandler)
	brisk = timing{poll: 50 * time.Millisecond, lease: 4 * time.Second, noWorker: time.Minute, redelivery: time.Second}
)

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// startNode starts one JetStream node with no logins.
func startNode(t *testing.T) *server.Server {
	t.Helper()
	t.Parallel()
	node, err := server.NewServer(&server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, StoreDir: t.TempDir(), NoSigs: true})
	must(t, err)
	node.Start()
	t.Cleanup(func() {
		node.Shutdown()
		node.WaitForShutdown()
	})
	if !node.ReadyForConnections(time.Minute) {
		t.Fatal("the node did not start")
	}
	return node
}

func connect(t *testing.T, node *server.Server, name string) *Conn {
	t.Helper()
	c, err := Connect(Config{Name: name, URL: node.ClientURL(), Replicas: 1}, quiet)
	must(t, err)
	c.timing = brisk
	t.Cleanup(c.Close)
	return c
}

// background runs work until the returned function is called, or the test ends.
func background(tb testing.TB, work func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { work(ctx) })
	stop = func() {
		cancel()
		running.Wait()
	}
	tb.Cleanup(stop)
	return stop
}
