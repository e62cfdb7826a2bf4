package main

import (
	"bytes"
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"text/template"
	"time"

	"github.com/spf13/cobra"

	"offpeak/internal/cycle"
)

func init() { root.AddCommand(initCommand()) }

//go:embed init.yaml
var starterConfig string

type starter struct {
	cycle.Site
	DataDir   string
	Anonymous bool
}

func initCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "init", Short: "Write a commented configuration to start from", Args: cobra.NoArgs}
	s, flags := starter{Site: cycle.DefaultSite()}, cmd.Flags()
	path := flags.String("config", localConfig, "the `file` to write")
	flags.StringVar(&s.DataDir, "data-dir", "./data", "`folder` for the database, from the file's folder")
	flags.StringVar(&s.ID, "site", "elm", "the site's `id`")
	flags.StringVar(&s.TimeZone, "time-zone", "", "the site's `zone`, such as Europe/Berlin (default: this machine's)")
	flags.StringVar(&s.Currency, "currency", s.Currency, "three-letter `code`")
	flags.Float64Var(&s.PriceMax, "price-max", 0.30, "highest `price` per kWh")
	flags.Float64Var(&s.PeakCost, "peak-cost", 0.50, "`cost` per kW of peak")
	flags.BoolVar(&s.Anonymous, "anonymous", false, "let any program on this machine act as any meter, for trying things out")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		s.TimeZone = cmp.Or(s.TimeZone, hostZone())
		if err := s.write(*path); err != nil {
			return err
		}
		out := cmd.OutOrStdout()
		fmt.Fprintf(out, "Wrote %s for site %s in %s. Next:\n", *path, s.ID, s.TimeZone)
		if !s.Anonymous {
			fmt.Fprintf(out, "  offpeak meter add h1 --config %s\n", *path)
		}
		fmt.Fprintf(out, "  offpeak serve --config %s\n", *path)
		return nil
	}
	return cmd
}

func (s starter) write(path string) error {
	if s.DataDir == "" {
		return errors.New("--data-dir: must name a folder")
	}
	if err := s.Validate(); err != nil {
		return err
	}
	var text bytes.Buffer
	if err := template.Must(template.New("").Parse(starterConfig)).Execute(&text, s); err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists, and was left as it is; name another file with --config", path)
	} else if err != nil {
		return err
	}
	_, err = text.WriteTo(file)
	return errors.Join(err, file.Close())
}

// hostZone returns the name of this machine's zone, which package time keeps to itself.
func hostZone() string {
	link, _ := os.Readlink("/etc/localtime")
	_, linked, _ := strings.Cut(link, "zoneinfo/")
	for _, name := range []string{os.Getenv("TZ"), linked} {
		if _, err := time.LoadLocation(name); err == nil && name != "" && name != "Local" {
			return name
		}
	}
	return "UTC"
}
