package gateway

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"offpeak/internal/files/secretfile"
	"offpeak/internal/files/strictyaml"
	"offpeak/internal/files/textfile"
	"offpeak/internal/gateway/device"
	"offpeak/internal/gateway/mapping"
	"offpeak/internal/tlsfiles"
	"offpeak/meters"
)

// Config is the gateway's file.
type Config struct {
	// Offpeak's Username is the meter's login, which names the meter and its site.
	Offpeak Broker `yaml:"offpeak"`
	Home    Broker `yaml:"home"`
	// TimeZone is that of the devices' times of day. Empty means the host's.
	TimeZone        string          `yaml:"time_zone,omitempty"`
	DataDir         string          `yaml:"data_dir"`
	HomeAssistant   bool            `yaml:"home_assistant"`
	DiscoveryPrefix string          `yaml:"discovery_prefix"`
	Meter           mapping.Mapping `yaml:"meter,omitempty"`
	Devices         []device.Config `yaml:"devices,omitempty"`

	site, meter string
	zone        *time.Location
}

// Broker says how to reach an MQTT broker.
type Broker struct {
	URL          string         `yaml:"url"`
	Username     string         `yaml:"username,omitempty"`
	PasswordFile string         `yaml:"password_file,omitempty"`
	TLS          tlsfiles.Files `yaml:"tls,omitempty"`
}

// LoadConfig reads and checks a file, and writes out its presets and defaults.
// Paths in it count from its folder.
func LoadConfig(path string) (Config, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return Config{}, err
	}
	c := Config{
		Home: Broker{URL: "mqtt://127.0.0.1:1883"}, HomeAssistant: true, DiscoveryPrefix: "homeassistant",
		DataDir: cmp.Or(os.Getenv("STATE_DIRECTORY"), "data"), // systemd sets it
	}
	err = strictyaml.Decode(text, &c)
	if err == nil {
		err = c.resolve()
	}
	if err != nil {
		return Config{}, fmt.Errorf("%s: %w", path, err)
	}
	for _, file := range slices.Concat([]*string{&c.DataDir}, c.Offpeak.files(), c.Home.files()) {
		if *file != "" && !filepath.IsAbs(*file) {
			*file = filepath.Join(filepath.Dir(path), *file)
		}
	}
	return c, nil
}

func (c *Config) resolve() (err error) {
	for address := range strings.SplitSeq(c.Offpeak.URL, ",") {
		if _, err := parseURL(address); err != nil {
			return fmt.Errorf("offpeak.url: %w", err)
		}
	}
	if _, err := parseURL(c.Home.URL); err != nil {
		return fmt.Errorf("home.url: %w", err)
	}
	var ok bool
	c.site, c.meter, ok = meters.ParseUsername(c.Offpeak.Username)
	switch {
	case !ok:
		return fmt.Errorf("offpeak.username: must be the meter's login, such as h1@elm, not %q", c.Offpeak.Username)
	case c.Home.PasswordFile != "" && c.Home.Username == "":
		return errors.New("home.username: is required with a password_file")
	case c.DataDir == "":
		return errors.New("data_dir: must not be empty")
	case !mapping.ValidTopic(c.DiscoveryPrefix):
		return fmt.Errorf("discovery_prefix: %q is not a topic such as homeassistant", c.DiscoveryPrefix)
	}
	if c.zone, err = time.LoadLocation(cmp.Or(c.TimeZone, "Local")); err != nil {
		return fmt.Errorf("time_zone: %q is not a zone such as Europe/Berlin", c.TimeZone)
	}
	if c.Meter, err = c.Meter.Resolve(mapping.Meter); err != nil {
		return fmt.Errorf("meter.%w", err)
	}
	if len(c.Meter.Send) > 0 {
		return errors.New("meter.send: a meter takes no commands; list a relay under devices")
	}
	if len(c.Meter.Read) > 0 && !c.Meter.Reads(mapping.Import) {
		return errors.New("meter.read: needs a counter, as: import")
	}
	return c.resolveDevices()
}

func (c *Config) resolveDevices() (err error) {
	for i, d := range c.Devices {
		if c.Devices[i], err = d.Resolve(); err != nil {
			return fmt.Errorf("devices[%d].%w", i, err)
		}
		for _, other := range c.Devices[:i] {
			if other.ID == d.ID {
				return fmt.Errorf("devices[%d].id: %s is there twice", i, d.ID)
			}
			if len(other.Send) > 0 && slices.Equal(other.Send, c.Devices[i].Send) {
				return fmt.Errorf("devices[%d].topic: %s has the same topic and channel", i, other.ID)
			}
		}
	}
	return nil
}

// parseURL gives the URL its port.
func parseURL(text string) (*url.URL, error) {
	if strings.Contains(text, "@") { // not quoted, since it holds a secret
		return nil, errors.New("must not hold a login; give username and password_file")
	}
	u, err := url.Parse(strings.TrimSpace(text))
	ports := map[string]string{"mqtt": "1883", "tcp": "1883", "mqtts": "8883", "ssl": "8883", "tls": "8883"}
	if err != nil || u.Hostname() == "" || ports[u.Scheme] == "" {
		return nil, fmt.Errorf("must be a URL such as mqtt://host:1883 or mqtts://host:8883, not %q", text)
	}
	if u.Port() == "" {
		u.Host = strings.TrimSuffix(u.Host, ":") + ":" + ports[u.Scheme]
	}
	return u, nil
}

func (b *Broker) files() []*string {
	return []*string{&b.PasswordFile, &b.TLS.CAFile, &b.TLS.CertFile, &b.TLS.KeyFile}
}

// endpoint reads the broker's files. Key is the broker's in the configuration.
func (b Broker) endpoint(key string) (e meters.Endpoint, err error) {
	e = meters.Endpoint{URL: b.URL, Username: b.Username}
	if e.Password, err = secretfile.Read(b.PasswordFile); err != nil {
		return e, fmt.Errorf("%s.password_file: %w", key, err)
	}
	if e.TLS, err = b.TLS.Client(); err != nil {
		return e, fmt.Errorf("%s.tls: %w", key, err)
	}
	return e, nil
}

// topics returns the filters of the meter and the devices.
func (c Config) topics() []string {
	topics := c.Meter.Topics()
	for _, d := range c.Devices {
		topics = append(topics, d.Topics()...)
	}
	return topics
}
