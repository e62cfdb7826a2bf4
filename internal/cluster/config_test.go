package cluster

import (
	"path/filepath"
	"strings"
	"testing"

	"offpeak/meters"
)

func TestConfigErrorsNameTheKey(t *testing.T) {
	dir := t.TempDir()
	_, err := WriteKeys(dir, []string{"127.0.0.1:6222"})
	must(t, err)
	good := Config{Name: "north", URL: "nats://127.0.0.1:4222, tls://[::1]", PasswordFile: "daemon.password", IssuerFile: "issuer.key"}
	good.ResolvePaths(dir)
	external := meters.Config{URL: "mqtt://127.0.0.1"}
	must(t, good.Validate(external))
	must(t, Config{}.Validate(meters.Config{}))
	for key, spoil := range map[string]func(*Config, *meters.Config){
		"mqtt.url":              func(_ *Config, m *meters.Config) { m.URL = "" },
		"cluster.name":          func(c *Config, _ *meters.Config) { c.Name = "" },
		"cluster.url: \"":       func(c *Config, _ *meters.Config) { c.URL = "127.0.0.1:4222" },
		"cluster.url: must not": func(c *Config, _ *meters.Config) { c.URL = "nats://daemon:secret@127.0.0.1" },
		"cluster.password_file": func(c *Config, _ *meters.Config) { c.PasswordFile = filepath.Join(dir, "secrets.conf") },
		"cluster.issuer_file":   func(c *Config, _ *meters.Config) { c.IssuerFile = c.PasswordFile },
		"cluster.tls":           func(c *Config, _ *meters.Config) { c.TLS.CAFile = c.PasswordFile },
		"cluster.replicas":      func(c *Config, _ *meters.Config) { c.Replicas = 7 },
		"cluster.worker_wait":   func(c *Config, _ *meters.Config) { c.WorkerWait = 10 },
	} {
		config, mqtt := good, external
		spoil(&config, &mqtt)
		if err := config.Validate(mqtt); err == nil || !strings.HasPrefix(err.Error(), key) {
			t.Errorf("error = %v, want one that begins %s", err, key)
		}
	}
	if _, err := WriteKeys(dir, nil); err == nil {
		t.Error("WriteKeys overwrote a cluster's keys")
	}
}
