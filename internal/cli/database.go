package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"offpeak/internal/admin"
	"offpeak/internal/control"
	"offpeak/internal/cycle"
	"offpeak/storage"
)

// Check is `offpeak check`.
type Check struct {
	Config ConfigFile
	// Backup, unless empty, is checked in place of the database.
	Backup string
}

// Run verifies every record.
func (c *Check) Run(ctx context.Context, console Console) (err error) {
	var summary storage.Summary
	if c.Backup != "" {
		summary, err = storage.CheckFile(c.Backup)
	} else {
		err = c.Config.ask(admin.Read, func(client *control.Client) (err error) {
			summary, err = admin.Check.Call(ctx, client, admin.None{})
			return err
		})
	}
	if err != nil {
		return err
	}
	return writeDatabase(console.Out, "Sound", summary)
}

// Backup is `offpeak backup`.
type Backup struct {
	Config ConfigFile
	Path   string
}

// Run writes a checked copy of the database.
func (b *Backup) Run(ctx context.Context, console Console) error {
	return b.Config.ask(admin.Read, func(client *control.Client) error {
		if target, err := os.Stat(b.Path); err == nil {
			if !target.Mode().IsRegular() {
				return fmt.Errorf("%s is not a plain file", b.Path)
			}
			if database, err := os.Stat(filepath.Join(b.Config.loaded.DataDir, storage.FileName)); err == nil && os.SameFile(target, database) {
				return errors.New("that is the database itself; name another file")
			}
		}
		summary, err := storage.SaveBackup(b.Path, func(w io.Writer) error {
			return admin.Backup.Call(ctx, client, admin.None{}, w)
		})
		if err != nil {
			return err
		}
		return writeDatabase(console.Out, "Wrote and checked "+b.Path, summary)
	})
}

// Restore is `offpeak restore`.
type Restore struct {
	Config ConfigFile
	Path   string
}

// Run puts a backup in the database's place.
func (r *Restore) Run(_ context.Context, console Console) error {
	config, err := r.Config.load()
	if err != nil {
		return err
	}
	kept, err := storage.Restore(filepath.Join(config.DataDir, storage.FileName), r.Path)
	if err != nil {
		return err
	}
	fmt.Fprintf(console.Out, "Restored %s. Repeat any revoke or erase that came after it.\n", r.Path)
	if kept != "" {
		fmt.Fprintf(console.Out, "The database that it replaced is kept as %s.\n", kept)
	}
	return nil
}

// Prune is `offpeak prune`.
type Prune struct {
	Site   SiteChoice
	Before string
}

// Run deletes the site's history before the day.
func (p *Prune) Run(ctx context.Context, console Console) error {
	if p.Before == "" {
		return errors.New("--before is missing; give the first day to keep, such as 2026-03-29")
	}
	first, err := cycle.ParseDate(p.Before)
	if err != nil {
		return fmt.Errorf("--before: %w", err)
	}
	return p.Site.ask(admin.Write, func(client *control.Client, site cycle.Site) error {
		if first > site.Date(time.Now()) {
			return fmt.Errorf("--before: %s is in the future", first)
		}
		deleted, err := admin.Prune.Call(ctx, client, admin.Query{Site: site.ID, First: first})
		if err != nil {
			return err
		}
		fmt.Fprintf(console.Out, "Deleted %d records of site %s.\n", deleted, site.ID)
		return nil
	})
}

func writeDatabase(w io.Writer, verdict string, summary storage.Summary) error {
	fmt.Fprintf(w, "%s: format %d, %d records in %d bytes.\n", verdict, summary.Format, summary.Records, summary.Bytes)
	rows := newListing("site", "meters", "plans", "requests", "reading_days")
	for _, s := range summary.Sites {
		rows.add(s.ID, strconv.Itoa(s.Meters), strconv.Itoa(s.Plans), strconv.Itoa(s.Requests), strconv.Itoa(s.ReadingDays))
	}
	return rows.writeText(w)
}
