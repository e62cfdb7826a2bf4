package cluster

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"strings"
	"time"

	"offpeak/internal/files/secretfile"
	"offpeak/internal/tlsfiles"
	"offpeak/meters"
)

// Config is the `cluster:` section of the daemon's configuration. Left out, there is no cluster.
type Config struct {
	// Name identifies this daemon in the cluster. Sites are assigned to the name, so it must stay
	// with the database that holds their history.
	Name string `yaml:"name,omitempty" json:"name,omitempty"`
	// URL names the NATS nodes, with commas between.
	URL string `yaml:"url,omitempty" json:"url,omitempty"`
	// PasswordFile holds the password of the daemons' NATS users, or of the workers'.
	PasswordFile string `yaml:"password_file,omitempty" json:"password_file,omitempty"`
	// IssuerFile holds the key that signs meters' logins. Empty leaves logins to the NATS configuration.
	IssuerFile string `yaml:"issuer_file,omitempty" json:"issuer_file,omitempty"`
	// TLS is for the connections to the nodes.
	TLS tlsfiles.Files `yaml:"tls,omitempty" json:"tls,omitzero"`
	// Replicas is how many nodes keep jobs, leases and objects. Zero means 3.
	Replicas int `yaml:"replicas,omitempty" json:"replicas,omitempty"`
	// WorkerWait is how long a job may wait for workers beyond its own time limit,
	// before the daemon solves it. Zero means 10 minutes.
	WorkerWait time.Duration `yaml:"worker_wait,omitempty" json:"worker_wait,omitempty"`
}

const defaultWorkerWait = 10 * time.Minute

// Enabled reports whether the section is there.
func (c Config) Enabled() bool { return c != Config{} }

// Wait returns how much longer than on one machine a solve may take.
func (c Config) Wait(timeLimit time.Duration) time.Duration {
	if !c.Enabled() {
		return 0
	}
	return cmp.Or(c.WorkerWait, defaultWorkerWait) + timeLimit
}

// ResolvePaths makes the section's relative paths relative to dir.
func (c *Config) ResolvePaths(dir string) {
	for _, path := range []*string{&c.PasswordFile, &c.IssuerFile, &c.TLS.CertFile, &c.TLS.KeyFile, &c.TLS.CAFile} {
		if *path != "" && !filepath.IsAbs(*path) {
			*path = filepath.Join(dir, *path)
		}
	}
}

// Validate checks the section, beside the `mqtt:` one. Its errors name the key.
func (c Config) Validate(mqtt meters.Config) error {
	switch {
	case !c.Enabled():
		return nil
	case !meters.ValidID(c.Name):
		return fmt.Errorf("cluster.name: %q is not 1 to 64 characters from [A-Za-z0-9_-]", c.Name)
	case mqtt.Embedded():
		return errors.New("mqtt.url: is needed with cluster, so that a site's meters reach whichever daemon serves it")
	case c.Replicas < 0 || c.Replicas > 5:
		return fmt.Errorf("cluster.replicas: %d is not from 1 to 5", c.Replicas)
	case c.WorkerWait < 0 || c.WorkerWait > 0 && c.WorkerWait < time.Second:
		return fmt.Errorf("cluster.worker_wait: %s is under a second; write it like 10m", c.WorkerWait)
	}
	if err := checkURL(c.URL); err != nil {
		return fmt.Errorf("cluster.url: %w", err)
	}
	if _, err := secretfile.Read(c.PasswordFile); err != nil {
		return fmt.Errorf("cluster.password_file: %w", err)
	}
	if _, err := c.issuer(); err != nil {
		return fmt.Errorf("cluster.issuer_file: %w", err)
	}
	if _, err := c.TLS.Client(); err != nil {
		return fmt.Errorf("cluster.tls: %w", err)
	}
	return nil
}

func checkURL(urls string) error {
	if strings.Contains(urls, "@") {
		return errors.New("must not hold a login, which would end up in logs; give a password file")
	}
	for text := range strings.SplitSeq(urls, ",") {
		u, err := url.Parse(strings.TrimSpace(text))
		if err != nil || u.Hostname() == "" || u.Scheme != "nats" && u.Scheme != "tls" {
			return fmt.Errorf("%q is not a URL such as nats://127.0.0.1:4222", text)
		}
	}
	return nil
}
