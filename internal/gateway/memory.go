package gateway

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"time"

	"offpeak/internal/gateway/counter"
	"offpeak/internal/gateway/device"
	"offpeak/internal/gateway/mapping"
	"offpeak/meters"
)

const (
	memoryFile   = "home.json"
	memoryFormat = 1
)

// memory is all that outlasts a restart. It is small, so it is one file, replaced whole.
type memory struct {
	Format int `json:"format"`
	// Login is whose readings and requests these are.
	Login string        `json:"login"`
	Meter counter.Meter `json:"meter"`
	// Sources are those from which Meter has counted.
	Sources  []mapping.Source          `json:"sources"`
	Devices  map[string]*device.Memory `json:"devices"`
	Schedule meters.Schedule           `json:"schedule"`
	Prices   meters.Prices             `json:"prices"`
	// Entities are those that Home Assistant has been told of, since it forgets one only when told to.
	Entities map[string]entity `json:"entities"`
}

type entity struct {
	Platform string    `json:"platform"`
	Wanted   time.Time `json:"wanted"`
}

// loadMemory sets a damaged file aside, since a house must not stop for it.
func loadMemory(dir, login string, log *slog.Logger) (*memory, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	fresh := func() *memory {
		return &memory{Format: memoryFormat, Login: login, Devices: map[string]*device.Memory{}, Entities: map[string]entity{}}
	}
	m, path := fresh(), filepath.Join(dir, memoryFile)
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return m, nil
	} else if err != nil {
		return nil, err
	}
	err = json.Unmarshal(text, m)
	switch {
	case m.Format > memoryFormat:
		return nil, fmt.Errorf("%s has format %d, which needs a newer offpeak", path, m.Format)
	case err != nil || m.Devices == nil || m.Entities == nil:
		log.Error("the gateway's file is damaged; starting afresh", "kept_as", path+".damaged", "error", err)
		return fresh(), os.Rename(path, path+".damaged")
	case m.Login != login:
		return nil, fmt.Errorf("%s belongs to %s; give %s a data_dir of its own", path, m.Login, login)
	}
	return m, nil
}

// save leaves either the old file or the new one, whenever the power fails.
func (m *memory) save(dir string) error {
	text, err := json.Marshal(m)
	if err != nil {
		return err
	}
	path := filepath.Join(dir, memoryFile)
	file, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(text)
	if err := cmp.Or(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := os.Rename(file.Name(), path); err != nil {
		return err
	}
	folder, err := os.Open(dir)
	if err != nil {
		return err
	}
	return cmp.Or(folder.Sync(), folder.Close())
}
