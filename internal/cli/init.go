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
	i.TimeZone = cmp.Or(i.TimeZone, hostZone())
	if err := i.write(); err != nil {
		return err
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
