package storage_test

import (
	"fmt"
	"os"
	"path/filepath"
	"time"

	"offpeak/daemon"
	"offpeak/storage"
)

// A program stores a meter's reading, takes a backup, and reads the backup.
func Example() {
	config, err := daemon.LoadConfig("../configs/minimal.yaml")
	panicIf(err)
	site := config.Sites[0].Site
	dir, err := os.MkdirTemp("", "offpeak")
	panicIf(err)
	defer os.RemoveAll(dir)

	store, err := storage.Open(filepath.Join(dir, storage.FileName))
	panicIf(err)
	defer store.Close()
	noon := time.Date(2026, 3, 16, 12, 0, 0, 0, site.Location())
	reading := storage.MeterReading{Meter: "h1", Received: noon.Add(time.Hour)}
	reading.Start, reading.End, reading.KWh = noon, noon.Add(time.Hour), 1.5
	panicIf(store.Save(storage.Batch{Site: site, Readings: []storage.MeterReading{reading}}))

	// Only one process can have a database open, so other programs read a backup.
	path := filepath.Join(dir, "backup.db")
	_, err = storage.SaveBackup(path, store.Backup)
	panicIf(err)
	backup, err := storage.OpenReadOnly(path)
	panicIf(err)
	defer backup.Close()
	readings, err := backup.Readings("elm", "h1", "2026-03-16", "2026-03-16")
	panicIf(err)
	for _, r := range readings {
		fmt.Println(r.Start.In(site.Location()).Format(time.DateTime), r.KWh, "kWh")
	}
	// Output: 2026-03-16 12:00:00 1.5 kWh
}

func panicIf(err error) {
	if err != nil {
		panic(err)
	}
}
