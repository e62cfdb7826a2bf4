//go:build cluster

package cluster

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"offpeak/test/testenv"
)

// TestMain doubles as nats-server, so that the nodes need no installing.
func TestMain(m *testing.M) {
	if config := os.Getenv("NODE_CONFIG"); config != "" {
		fmt.Fprintln(os.Stderr, runNode(config))
		os.Exit(1)
	}
	m.Run()
}

func runNode(config string) error {
	options, err := server.ProcessConfigFile(config)
	if err != nil {
		return err
	}
	node, err := server.NewServer(options)
	if err != nil {
		return err
	}
	node.ConfigureLogger()
	node.Start()
	node.WaitForShutdown()
	return server.ErrServerNotRunning
}

// nodes is three NATS processes on loopback, with the shipped configuration.
type nodes struct {
	dir        string // holds the keys
	processes  map[string]*testenv.Process
	nats, mqtt []string
}

func startNodes(tb testing.TB) *nodes {
	tb.Helper()
	n := &nodes{dir: tb.TempDir(), processes: map[string]*testenv.Process{}}
	routes := []string{testenv.FreeAddress(tb), testenv.FreeAddress(tb), testenv.FreeAddress(tb)}
	offpeak(tb, "cluster", "keys", n.dir, "--nodes", strings.Join(routes, ","))
	shipped, err := os.ReadFile(filepath.Join(testenv.Root(), "configs", "nats", "node.conf"))
	must(tb, err)
	must(tb, os.WriteFile(n.file("node.conf"), shipped, 0o600))

	for i, route := range routes {
		name, listen, mqtt := fmt.Sprint("n", i+1), testenv.FreeAddress(tb), testenv.FreeAddress(tb)
		cmd := exec.Command(os.Args[0])
		cmd.Env = append(os.Environ(), "NODE_CONFIG="+n.file("node.conf"), "NODE_NAME="+name, "NODE_STORE="+n.file(name),
			"NODE_LISTEN="+listen, "NODE_MQTT="+mqtt, "NODE_CLUSTER="+route)
		n.processes[name] = testenv.Start(tb, cmd)
		n.nats, n.mqtt = append(n.nats, "nats://"+listen), append(n.mqtt, "mqtt://"+mqtt)
	}
	testenv.Eventually(tb, "the nodes have a leader", func() bool { return strings.Contains(n.processes["n1"].Log(), "metadata leader") })
	return n
}

func (n *nodes) file(name string) string { return filepath.Join(n.dir, name) }

// connect returns a daemon's connection, with the stores open.
func (n *nodes) connect(tb testing.TB, name string) *Conn {
	tb.Helper()
	c, err := Connect(Config{Name: name, URL: strings.Join(n.nats, ","), PasswordFile: n.file("daemon.password"), IssuerFile: n.file("issuer.key")}, quiet)
	must(tb, err)
	tb.Cleanup(c.Close)
	_, err = c.storesSoon(tb.Context())
	must(tb, err)
	return c
}

// startWorker returns once the worker, which has one core, waits for jobs.
func (n *nodes) startWorker(tb testing.TB) *testenv.Process {
	tb.Helper()
	cmd := exec.Command(testenv.Binary(tb), "worker", "--url", strings.Join(n.nats, ","), "--password-file", n.file("worker.password"))
	cmd.Env = append(os.Environ(), "GOMAXPROCS=1")
	worker := testenv.Start(tb, cmd)
	testenv.Eventually(tb, "a worker waits for jobs", func() bool { return strings.Contains(worker.Log(), "waiting for jobs") })
	return worker
}

// offpeak runs a command and returns its standard output.
func offpeak(tb testing.TB, args ...string) []byte {
	tb.Helper()
	var complaints strings.Builder
	cmd := exec.CommandContext(tb.Context(), testenv.Binary(tb), args...)
	cmd.Stderr = &complaints
	output, err := cmd.Output()
	if err != nil {
		tb.Errorf("offpeak %s: %v\n%s", strings.Join(args, " "), err, &complaints)
	}
	return output
}
