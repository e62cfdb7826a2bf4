package daemon

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"offpeak/internal/alert"
	"offpeak/internal/charging"
	"offpeak/internal/cluster"
	"offpeak/internal/cycle"
	"offpeak/internal/files/strictyaml"
	"offpeak/internal/files/textfile"
	"offpeak/internal/login"
	"offpeak/internal/tlsfiles"
	"offpeak/meters"
	"offpeak/pricing"
)

// Config is the configuration file. Start from [DefaultConfig].
type Config struct {
	DataDir string `yaml:"data_dir"`
	// RetentionDays is how many days of history are kept. Zero keeps all.
	RetentionDays int             `yaml:"retention_days"`
	MQTT          meters.Config   `yaml:"mqtt"`
	HTTP          HTTPConfig      `yaml:"http"`
	Log           LogConfig       `yaml:"log"`
	Solver        SolverConfig    `yaml:"solver"`
	RateLimit     RateLimitConfig `yaml:"rate_limit"`
	Alerts        alert.Config    `yaml:"alerts"`
	Cluster       cluster.Config  `yaml:"cluster"`
	Sites         []SiteConfig    `yaml:"sites"`
}

// HTTPConfig is the listener for pages, the API, health and metrics.
type HTTPConfig struct {
	// Listen is a host and port. Empty means no listener.
	Listen string `yaml:"listen"`
	// TLS with a CAFile makes every client show a certificate.
	TLS tlsfiles.Files `yaml:"tls"`
	// TokenFile holds the operator's token. Empty means one that the daemon makes in DataDir.
	TokenFile string `yaml:"token_file"`
	// PublicURL is where households reach the pages, for the links of invitations.
	PublicURL string `yaml:"public_url"`
	// TrustedProxies lists, with commas, the addresses and networks whose X-Forwarded-For is believed.
	TrustedProxies string `yaml:"trusted_proxies"`
}

// LogConfig says what is logged, and how.
type LogConfig struct {
	Level  string `yaml:"level"`  // debug, info, warn or error
	Format string `yaml:"format"` // text or json
}

// SolverConfig bounds the child processes that solve.
type SolverConfig struct {
	// Parallel is how many sites are solved at once.
	Parallel int `yaml:"parallel"`
	// MemoryLimitMiB caps each child. Zero means no cap.
	MemoryLimitMiB int `yaml:"memory_limit_mib"`
}

// RateLimitConfig bounds each meter's messages.
type RateLimitConfig struct {
	PerSecond float64 `yaml:"per_second"`
	Burst     int     `yaml:"burst"`
}

// SiteConfig is a site and where its forecasts come from.
type SiteConfig struct {
	cycle.Site `yaml:",inline"`
	// Spot and OtherLoad are zero if nil. BaseLoad is then forecast from readings.
	Spot      *Feed `yaml:"spot"`
	BaseLoad  *Feed `yaml:"base_load"`
	OtherLoad *Feed `yaml:"other_load"`
	// Temperature is that outdoors. Without it, heated homes go by their own.
	Temperature *Feed `yaml:"temperature"`
	// ChargingLog may be nil.
	ChargingLog *ChargingLog `yaml:"charging_log"`
	// Chargers says what is assumed of a car that is plugged in at an OCPP charger.
	Chargers charging.Config `yaml:"chargers"`
}

// UnmarshalYAML starts from the defaults, so that a zero in the file is a value.
func (s *SiteConfig) UnmarshalYAML(decode func(any) error) error {
	type plain SiteConfig
	*s = SiteConfig{Site: cycle.DefaultSite()}
	return decode((*plain)(s))
}

// DefaultConfig returns a configuration that lacks only DataDir and Sites.
func DefaultConfig() Config {
	return Config{
		Log:       LogConfig{Level: "info", Format: "text"},
		Solver:    SolverConfig{Parallel: max(2, runtime.GOMAXPROCS(0)/2), MemoryLimitMiB: 8192},
		RateLimit: RateLimitConfig{PerSecond: 20, Burst: 5000},
		Alerts:    alert.Config{SilentHomes: 1},
	}
}

// LoadConfig reads and checks a file. Relative paths in it start at the file's folder.
func LoadConfig(path string) (Config, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return Config{}, err
	}
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return Config{}, err
	}
	config, err := parseConfig(text, dir)
	if err != nil {
		return Config{}, fmt.Errorf("%s: %w", path, err)
	}
	return config, nil
}

func parseConfig(text []byte, dir string) (Config, error) {
	c := DefaultConfig()
	if err := strictyaml.Decode(text, &c); err != nil {
		return Config{}, err
	}
	paths := []*string{&c.DataDir, &c.HTTP.TokenFile, &c.HTTP.TLS.CertFile, &c.HTTP.TLS.KeyFile, &c.HTTP.TLS.CAFile, &c.Alerts.URLFile, &c.Alerts.TokenFile}
	for _, site := range c.Sites {
		for _, feed := range site.feeds() {
			paths = append(paths, &feed.Path, &feed.TokenFile)
		}
		if site.ChargingLog != nil {
			paths = append(paths, &site.ChargingLog.Path)
		}
	}
	for _, path := range paths {
		if *path != "" && !filepath.IsAbs(*path) {
			*path = filepath.Join(dir, *path)
		}
	}
	c.MQTT.ResolvePaths(dir)
	c.Cluster.ResolvePaths(dir)
	return c, c.Validate()
}

// Validate returns an error that names each key that breaks a rule.
func (c Config) Validate() error {
	const leastRetentionDays, leastMemoryMiB = 3, 256
	errs := []error{c.MQTT.Validate(), c.HTTP.validate(), c.Log.validate(), c.Cluster.Validate(c.MQTT), under("alerts.", c.Alerts.Validate())}
	need := func(ok bool, format string, args ...any) {
		if !ok {
			errs = append(errs, fmt.Errorf(format, args...))
		}
	}
	need(c.DataDir != "", "data_dir: is required: the folder for the database")
	need(c.RetentionDays == 0 || c.RetentionDays >= leastRetentionDays,
		"retention_days: must be 0, to keep everything, or at least %d, got %d", leastRetentionDays, c.RetentionDays)
	need(c.Solver.Parallel > 0, "solver.parallel: must be at least 1, got %d", c.Solver.Parallel)
	need(c.Solver.MemoryLimitMiB == 0 || c.Solver.MemoryLimitMiB >= leastMemoryMiB,
		"solver.memory_limit_mib: must be 0, for no limit, or at least %d, got %d", leastMemoryMiB, c.Solver.MemoryLimitMiB)
	need(c.RateLimit.PerSecond > 0, "rate_limit.per_second: must be above 0, got %g", c.RateLimit.PerSecond)
	need(c.RateLimit.Burst > 0, "rate_limit.burst: must be at least 1, got %d", c.RateLimit.Burst)
	need(len(c.Sites) > 0, "sites: is required, with at least one site")
	for i, site := range c.Sites {
		first := slices.IndexFunc(c.Sites, func(other SiteConfig) bool { return other.ID == site.ID })
		need(first == i || site.ID == "", "sites[%d].id: %q is the id of sites[%d] too", i, site.ID, first)
		errs = append(errs, under(fmt.Sprintf("sites[%d].", i), site.validate()))
	}
	return errors.Join(errs...)
}

func (c Config) site(id string) (SiteConfig, bool) {
	if i := slices.IndexFunc(c.Sites, func(s SiteConfig) bool { return s.ID == id }); i >= 0 {
		return c.Sites[i], true
	}
	return SiteConfig{}, false
}

func (s SiteConfig) validate() error {
	const mostEffort = 1000 // hours of solving, and within what pricing takes
	errs := []error{s.Validate(), under("chargers.", s.Chargers.Validate(s.Site))}
	if methods := pricing.Methods(); !slices.Contains(methods, s.Method) {
		errs = append(errs, fmt.Errorf("method: must be one of %s, got %q", strings.Join(methods, ", "), s.Method))
	} else if errs[0] == nil {
		errs = append(errs, pricing.CheckMethod(s.Method, s.Terms()))
	}
	if errs[0] == nil && !s.cronRuns() {
		errs = append(errs, fmt.Errorf("cron: never runs, since it must name a time of day, as \"0 22 * * *\" does, got %q", s.Cron))
	}
	if s.Effort > mostEffort {
		errs = append(errs, fmt.Errorf("effort: must be at most %d, got %g", mostEffort, s.Effort))
	}
	errs = append(errs, s.ChargingLog.validate())
	for key, feed := range s.feeds() {
		if err := feed.validate(key, s.Site); err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", key, err))
		}
	}
	return errors.Join(errs...)
}

// under adds a prefix to each of the joined errors, which begin with a key.
func under(prefix string, err error) error {
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		var errs []error
		for _, err := range joined.Unwrap() {
			errs = append(errs, under(prefix, err))
		}
		return errors.Join(errs...)
	}
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s%w", prefix, err)
}

func (c HTTPConfig) validate() error {
	secure := c.TLS != tlsfiles.Files{}
	if c.Listen == "" && secure {
		return errors.New("http.listen: is required with http.tls")
	}
	_, port, _ := net.SplitHostPort(c.Listen)
	if _, err := strconv.ParseUint(port, 10, 16); err != nil && c.Listen != "" {
		return fmt.Errorf("http.listen: %q is not a host and port, such as 127.0.0.1:8080", c.Listen)
	}
	if secure {
		if _, err := c.TLS.Server(); err != nil {
			return fmt.Errorf("http.tls: %w", err)
		}
	}
	if err := login.CheckBaseURL(c.PublicURL); err != nil && c.PublicURL != "" {
		return fmt.Errorf("http.public_url: %w", err)
	}
	if _, err := login.ParseProxies(c.TrustedProxies); err != nil {
		return fmt.Errorf("http.trusted_proxies: %w", err)
	}
	if c.TokenFile != "" {
		if _, err := readToken(c.TokenFile); err != nil {
			return fmt.Errorf("http.token_file: %w", err)
		}
	}
	return nil
}

func (c HTTPConfig) loopback() bool {
	host, _, _ := net.SplitHostPort(c.Listen)
	return c.Listen == "" || host == "localhost" || net.ParseIP(host).IsLoopback()
}

func (c LogConfig) validate() error {
	if new(slog.Level).UnmarshalText([]byte(c.Level)) != nil {
		return fmt.Errorf("log.level: must be debug, info, warn or error, got %q", c.Level)
	}
	if c.Format != "text" && c.Format != "json" {
		return fmt.Errorf("log.format: must be text or json, got %q", c.Format)
	}
	return nil
}
