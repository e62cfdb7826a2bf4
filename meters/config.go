package meters

import (
	"errors"
	"fmt"
	"net"
	"path/filepath"
	"strconv"

	"offpeak/internal/files/secretfile"
	"offpeak/internal/tlsfiles"
)

// Config is the `mqtt:` section of the daemon's configuration.
type Config struct {
	// Listen is the embedded broker's address. With neither it nor URL, it is 127.0.0.1:1883.
	Listen string `yaml:"listen,omitempty" json:"listen,omitempty"`
	// URL names an external broker, or several nodes of one with commas between.
	URL string `yaml:"url,omitempty" json:"url,omitempty"`
	// Anonymous lets any client use any topic. It is refused off loopback.
	Anonymous bool `yaml:"anonymous,omitempty" json:"anonymous,omitempty"`
	// With Listen, TLS is the embedded broker's certificate, and its CAFile makes meters show one
	// too. With URL, it is the daemon's client configuration.
	TLS tlsfiles.Files `yaml:"tls,omitempty" json:"tls,omitzero"`
	// Username and PasswordFile are the daemon's login at an external broker.
	// With a password alone, each site logs in under its client id.
	Username     string `yaml:"username,omitempty" json:"username,omitempty"`
	PasswordFile string `yaml:"password_file,omitempty" json:"password_file,omitempty"`
	// Mosquitto has the daemon keep an external Mosquitto's logins in step with its meters.
	Mosquitto Mosquitto `yaml:"mosquitto,omitempty" json:"mosquitto,omitzero"`
}

const defaultListen = "127.0.0.1:1883"

// Embedded reports whether the daemon runs its own broker.
func (c Config) Embedded() bool { return c.URL == "" }

// loopback reports whether the broker's every address is on this machine only.
func (c Config) loopback() bool {
	if c.Embedded() {
		host, _, _ := net.SplitHostPort(c.listen())
		return isLoopback(host)
	}
	nodes, err := parseNodes(c.URL)
	for _, n := range nodes {
		if !isLoopback(n.host) {
			return false
		}
	}
	return err == nil
}

// ResolvePaths makes the section's relative paths relative to dir.
func (c *Config) ResolvePaths(dir string) {
	for _, path := range []*string{&c.TLS.CertFile, &c.TLS.KeyFile, &c.TLS.CAFile, &c.PasswordFile, &c.Mosquitto.Dir} {
		if *path != "" && !filepath.IsAbs(*path) {
			*path = filepath.Join(dir, *path)
		}
	}
}

// Validate checks the section and the files that it names. Its errors name the key.
func (c Config) Validate() error {
	if c.Listen != "" && c.URL != "" {
		return errors.New("mqtt: give listen for the embedded broker or url for an external one, not both")
	}
	validate := c.validateExternal
	if c.Embedded() {
		validate = c.validateEmbedded
	}
	if err := validate(); err != nil {
		return err
	}
	if c.Anonymous && !c.loopback() {
		return errors.New("mqtt.anonymous: is allowed only when the broker is on loopback, such as 127.0.0.1:1883; add meters with `offpeak meter add` instead")
	}
	return nil
}

func (c Config) validateEmbedded() error {
	if _, _, err := c.hostPort(); err != nil {
		return err
	}
	if c.Username != "" || c.PasswordFile != "" || !c.Mosquitto.isZero() {
		return errors.New("mqtt: username, password_file and mosquitto are for an external broker, and need url")
	}
	if c.TLS == (tlsfiles.Files{}) {
		return nil
	}
	if c.Anonymous && c.TLS.CAFile != "" {
		return errors.New("mqtt.anonymous: contradicts tls.ca_file, which asks every meter for a certificate")
	}
	if _, err := c.TLS.Server(); err != nil {
		return fmt.Errorf("mqtt.tls: %w", err)
	}
	return nil
}

func (c Config) validateExternal() error {
	nodes, err := parseNodes(c.URL)
	if err != nil {
		return fmt.Errorf("mqtt.url: %w", err)
	}
	for _, n := range nodes {
		if !n.secure && c.TLS != (tlsfiles.Files{}) {
			return errors.New("mqtt.tls: would go unused, because url does not begin mqtts://")
		}
	}
	if _, err := c.endpoint(); err != nil {
		return err
	}
	return c.validateMosquitto()
}

func (c Config) listen() string {
	if c.Listen == "" {
		return defaultListen
	}
	return c.Listen
}

func (c Config) hostPort() (string, int, error) {
	host, portText, _ := net.SplitHostPort(c.listen())
	port, err := strconv.ParseUint(portText, 10, 16)
	if err != nil {
		return "", 0, fmt.Errorf("mqtt.listen: %q is not a host and port, such as %s", c.Listen, defaultListen)
	}
	return host, int(port), nil
}

// endpoint returns how the daemon reaches an external broker.
func (c Config) endpoint() (Endpoint, error) {
	settings, err := c.TLS.Client()
	if err != nil {
		return Endpoint{}, fmt.Errorf("mqtt.tls: %w", err)
	}
	password, err := secretfile.Read(c.PasswordFile)
	if err != nil {
		return Endpoint{}, fmt.Errorf("mqtt.password_file: %w", err)
	}
	return Endpoint{URL: c.URL, Username: c.Username, Password: password, TLS: settings}, nil
}

func isLoopback(host string) bool {
	return host == "localhost" || net.ParseIP(host).IsLoopback()
}
