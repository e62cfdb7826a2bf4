package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"offpeak/daemon"
	"offpeak/internal/admin"
	"offpeak/internal/control"
	"offpeak/internal/cycle"
	"offpeak/internal/safetext"
)

// Without --config, the first of these files that exists is read.
const (
	LocalConfig  = "offpeak.yaml"
	SystemConfig = "/etc/offpeak/offpeak.yaml"
)

// ConfigFile is the --config flag.
type ConfigFile struct {
	Path   string
	loaded daemon.Config
}

func (f *ConfigFile) load() (config daemon.Config, err error) {
	for _, candidate := range []string{LocalConfig, SystemConfig} {
		if _, err := os.Stat(candidate); err == nil || candidate == SystemConfig && !errors.Is(err, fs.ErrNotExist) {
			f.Path = cmp.Or(f.Path, candidate)
		}
	}
	if f.Path == "" {
		return config, errors.New("--config: name a configuration file, or make one with `offpeak init`")
	}
	f.loaded, err = daemon.LoadConfig(f.Path)
	return f.loaded, err
}

// ask loads the file, and runs work with a client of its daemon or its database.
func (f *ConfigFile) ask(need admin.Access, work func(*control.Client) error) error {
	config, err := f.load()
	if err != nil {
		return err
	}
	return admin.With(config.DataDir, need, work)
}

// sites returns the loaded file's site with the id, or all of them for no id.
func (f *ConfigFile) sites(id string) ([]cycle.Site, error) {
	var sites []cycle.Site
	for _, site := range f.loaded.Sites {
		if id == "" || id == site.ID {
			sites = append(sites, site.Site)
		}
	}
	if len(sites) == 0 {
		return nil, fmt.Errorf("%s has no site %q, only %s", f.Path, id, f.siteIDs())
	}
	return sites, nil
}

// site is like sites, but needs an id if there are several.
func (f *ConfigFile) site(id string) (cycle.Site, error) {
	sites, err := f.sites(id)
	if err != nil {
		return cycle.Site{}, err
	}
	if len(sites) > 1 {
		return cycle.Site{}, fmt.Errorf("--site: name one of %s", f.siteIDs())
	}
	return sites[0], nil
}

func (f *ConfigFile) siteIDs() string {
	var ids []string
	for _, site := range f.loaded.Sites {
		ids = append(ids, site.ID)
	}
	slices.Sort(ids)
	return strings.Join(ids, ", ")
}

// SiteChoice is the --config and --site flags of a command that works on one site.
type SiteChoice struct {
	Config ConfigFile
	// ID may be empty if the configuration has only one site.
	ID string
}

// ask is [ConfigFile.ask] for work on the chosen site.
func (c *SiteChoice) ask(need admin.Access, work func(*control.Client, cycle.Site) error) error {
	return c.Config.ask(need, func(client *control.Client) error {
		site, err := c.Config.site(c.ID)
		if err != nil {
			return err
		}
		return work(client, site)
	})
}

// ConfigCheck is `offpeak config check`.
type ConfigCheck struct {
	Config ConfigFile
	Feeds  bool
}

// Run checks the configuration, and lists its sites.
func (c *ConfigCheck) Run(ctx context.Context, console Console) error {
	config, err := c.Config.load()
	if err == nil && c.Feeds {
		err = config.InspectFeeds(ctx, time.Now(), func(remark string) { fmt.Fprintln(console.Err, "warning:", safetext.Line(remark)) })
	}
	if err != nil {
		return err
	}
	sites := newListing("site", "time_zone", "slot_minutes", "cron", "currency", "price_min", "price_max", "peak_cost", "method")
	for _, s := range config.Sites {
		sites.add(s.ID, s.TimeZone, fmt.Sprint(s.SlotMinutes), s.Cron, s.Currency, fmt.Sprint(s.PriceMin), fmt.Sprint(s.PriceMax), fmt.Sprint(s.PeakCost), s.Method)
	}
	fmt.Fprintln(console.Out, "The configuration is valid.")
	return sites.writeText(console.Out)
}
