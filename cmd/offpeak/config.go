package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"offpeak/daemon"
	"offpeak/internal/admin"
	"offpeak/internal/control"
	"offpeak/internal/cycle"
)

func init() {
	cmd := &cobra.Command{Use: "config", Short: "Work with the configuration file"}
	cmd.AddCommand(configCheckCommand())
	root.AddCommand(group(cmd))
}

func configCheckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check [FILE]",
		Short: "Check a configuration, and say what it means",
		Args:  cobra.MaximumNArgs(1),
	}
	file := configFlag(cmd)
	feeds := cmd.Flags().Bool("feeds", false, "also read each site's spot prices and load")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) > 0 {
			file.path = args[0]
		}
		config, err := file.load()
		if err == nil && *feeds {
			err = config.CheckFeeds(cmd.Context(), time.Now())
		}
		if err != nil {
			return err
		}
		sites := newListing("site", "time_zone", "slot_minutes", "cron", "currency", "price_min", "price_max", "peak_cost", "method")
		for _, s := range config.Sites {
			sites.add(s.ID, s.TimeZone, fmt.Sprint(s.SlotMinutes), s.Cron, s.Currency, fmt.Sprint(s.PriceMin), fmt.Sprint(s.PriceMax), fmt.Sprint(s.PeakCost), s.Method)
		}
		fmt.Fprintln(cmd.OutOrStdout(), "The configuration is valid.")
		return sites.writeText(cmd.OutOrStdout())
	}
	return cmd
}

const (
	localConfig  = "offpeak.yaml"
	systemConfig = "/etc/offpeak/offpeak.yaml"
)

// configFile is the --config flag.
type configFile struct {
	path   string
	config daemon.Config
}

func configFlag(cmd *cobra.Command) *configFile {
	f := new(configFile)
	cmd.Flags().StringVar(&f.path, "config", "", "configuration `file` (default "+localConfig+", or else "+systemConfig+")")
	return f
}

func (f *configFile) load() (config daemon.Config, err error) {
	for _, candidate := range []string{localConfig, systemConfig} {
		if _, err := os.Stat(candidate); err == nil || candidate == systemConfig && !errors.Is(err, fs.ErrNotExist) {
			f.path = cmp.Or(f.path, candidate)
		}
	}
	if f.path == "" {
		return config, errors.New("--config: name a configuration file, or make one with `offpeak init`")
	}
	f.config, err = daemon.LoadConfig(f.path)
	return f.config, err
}

// ask loads the file, and runs work with a client of its daemon or its database.
func (f *configFile) ask(need admin.Access, work func(*control.Client) error) error {
	config, err := f.load()
	if err != nil {
		return err
	}
	return admin.With(config.DataDir, need, work)
}

// sites returns the loaded file's site with the id, or all of them for no id.
func (f *configFile) sites(id string) ([]cycle.Site, error) {
	var sites []cycle.Site
	for _, site := range f.config.Sites {
		if id == "" || id == site.ID {
			sites = append(sites, site.Site)
		}
	}
	if len(sites) == 0 {
		return nil, fmt.Errorf("%s has no site %q, only %s", f.path, id, f.siteIDs())
	}
	return sites, nil
}

// site is like sites, but needs an id if there are several.
func (f *configFile) site(id string) (cycle.Site, error) {
	sites, err := f.sites(id)
	if err != nil {
		return cycle.Site{}, err
	}
	if len(sites) > 1 {
		return cycle.Site{}, fmt.Errorf("--site: name one of %s", f.siteIDs())
	}
	return sites[0], nil
}

func (f *configFile) siteIDs() string {
	var ids []string
	for _, site := range f.config.Sites {
		ids = append(ids, site.ID)
	}
	slices.Sort(ids)
	return strings.Join(ids, ", ")
}

func siteFlag(cmd *cobra.Command) *string {
	return cmd.Flags().String("site", "", "the site's `id`; not needed if there is only one")
}

// group makes a command that only holds others refuse a word that is none of them.
func group(cmd *cobra.Command) *cobra.Command {
	cmd.Args = cobra.NoArgs
	cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	return cmd
}
