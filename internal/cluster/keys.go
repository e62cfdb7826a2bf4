package cluster

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/nats-io/nkeys"
)

// WriteKeys makes a new cluster's secrets in dir, and returns the files' paths. It
// overwrites nothing. The nodes are the addresses at which they reach each other.
func WriteKeys(dir string, nodes []string) ([]string, error) {
	route := rand.Text()
	var routes []string
	for _, node := range nodes {
		if host, port, err := net.SplitHostPort(node); err != nil || host == "" || port == "" {
			return nil, fmt.Errorf("node %q is not a host and port, such as 10.0.0.1:6222", node)
		}
		routes = append(routes, strconv.Quote("nats://route:"+route+"@"+node))
	}
	issuer, err := nkeys.CreateAccount()
	if err != nil {
		return nil, err
	}
	seed, seedErr := issuer.Seed()
	public, publicErr := issuer.PublicKey()
	if err := errors.Join(seedErr, publicErr, os.MkdirAll(dir, 0o700)); err != nil {
		return nil, err
	}
	daemon, worker := rand.Text(), rand.Text()
	files := []struct{ name, content string }{
		{"secrets.conf", fmt.Sprintf("DAEMON_PASSWORD: %q\nWORKER_PASSWORD: %q\nROUTE_PASSWORD: %q\nROUTES: [%s]\nISSUER: %q",
			daemon, worker, route, strings.Join(routes, ", "), public)},
		{"daemon.password", daemon},
		{"issuer.key", string(seed)},
		{"worker.password", worker},
	}
	var paths []string
	for _, file := range files {
		path := filepath.Join(dir, file.name)
		if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
			return nil, fmt.Errorf("%s exists; new keys would lock out whatever uses it", path)
		}
		paths = append(paths, path)
	}
	for i, file := range files {
		if err := os.WriteFile(paths[i], []byte(file.content+"\n"), 0o600); err != nil {
			return nil, err
		}
	}
	return paths, nil
}
