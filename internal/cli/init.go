package cli

import (
	"bytes"
	"cmp"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"text/template"
	"time"

	"offpeak/internal/cycle"
)

//go:embed init.yaml
var starterConfig string

// Init is `offpeak init`. Its fields fill the template init.yaml.
type Init struct {
	cycle.Site
	Path, DataDir string
	Anonymous     bool
}

// Run writes the configuration, and says what to do next.
func (i *Init) Run(_ context.Context, console Console) error {
	guessed := i.TimeZone == ""
	i.TimeZone = cmp.Or(i.TimeZone, hostZone())
	if err := i.write(); err != nil {
		return err
	}
	if guessed && isUTC(i.TimeZone) {
		fmt.Fprintf(console.Err, "offpeak: warning: without --time-zone the site got this machine's zone, %s. Its days, its bills and every\n"+
			"household's \"ready by 07:00\" will follow that. Before the first start, set time_zone in %s\n"+
			"to the zone of the homes, such as Europe/Berlin.\n", i.TimeZone, i.Path)
	}
	fmt.Fprintf(console.Out, "Wrote %s for site %s in %s. Next:\n", i.Path, i.ID, i.TimeZone)
	if !i.Anonymous {
		fmt.Fprintf(console.Out, "  offpeak meter add h1 --config %s\n", i.Path)
	}
	fmt.Fprintf(console.Out, "  offpeak serve --config %s\n", i.Path)
	return nil
}

func (i *Init) write() error {
	if i.DataDir == "" {
		return errors.New("--data-dir: must name a folder")
	}
	if err := i.Validate(); err != nil {
		return err
	}
	var text bytes.Buffer
	if err := template.Must(template.New("").Parse(starterConfig)).Execute(&text, i); err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(i.Path), 0o755); err != nil {
		return err
	}
	file, err := os.OpenFile(i.Path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists, and was left as it is; name another file with --config", i.Path)
	} else if err != nil {
		return err
	}
	_, err = text.WriteTo(file)
	return errors.Join(err, file.Close())
}

// hostZone returns the name of this machine's zone, which package time does not expose.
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

// isUTC reports whether a zone is UTC by any of its names. Servers keep that wherever they stand.
func isUTC(zone string) bool {
	name := strings.TrimPrefix(zone, "Etc/")
	return slices.Contains([]string{"UTC", "UCT", "Universal", "Zulu", "GMT", "GMT0", "GMT+0", "GMT-0", "Greenwich"}, name)
}
