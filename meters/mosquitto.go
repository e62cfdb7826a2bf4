package meters

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
)

// Mosquitto says where the daemon writes an external Mosquitto's password and ACL files.
type Mosquitto struct {
	// Dir gets the files `passwords` and `acl`.
	Dir string `yaml:"dir,omitempty" json:"dir,omitempty"`
	// Reload is a command, with its arguments, that sends Mosquitto a SIGHUP.
	// Empty leaves that to something that watches the files.
	Reload []string `yaml:"reload,omitempty" json:"reload,omitempty"`
}

func (m Mosquitto) isZero() bool { return m.Dir == "" && len(m.Reload) == 0 }

func (c Config) validateMosquitto() error {
	switch {
	case c.Mosquitto.isZero():
		return nil
	case c.Mosquitto.Dir == "":
		return errors.New("mqtt.mosquitto.dir: is needed, as the place for Mosquitto's password and ACL files")
	case c.PasswordFile == "":
		return errors.New("mqtt.password_file: is needed with mqtt.mosquitto, for the daemon's own login")
	case c.Username != "":
		return errors.New("mqtt.username: must be left out with mqtt.mosquitto, where each site has its own")
	}
	return nil
}

// syncMosquitto rewrites the files. On a reload Mosquitto drops whoever is no longer in them.
func (b *Broker) syncMosquitto(ctx context.Context) error {
	if b.options.Logins == nil {
		return errors.New("mqtt.mosquitto: there is no list of logins to write")
	}
	sites, logins, err := b.options.Logins()
	if err != nil {
		return err
	}
	passwords, acl := mosquittoFiles(sites, logins, HashSecret(b.endpoint.Password))
	settings := b.config.Mosquitto
	// The passwords go last, since a watcher reloads on them.
	if err := errors.Join(replaceFile(settings.Dir, "acl", acl), replaceFile(settings.Dir, "passwords", passwords)); err != nil {
		return fmt.Errorf("mqtt.mosquitto.dir: %w", err)
	}
	if len(settings.Reload) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, answerTimeout)
	defer cancel()
	if output, err := exec.CommandContext(ctx, settings.Reload[0], settings.Reload[1:]...).CombinedOutput(); err != nil {
		return fmt.Errorf("mqtt.mosquitto.reload: %w: %s", err, bytes.TrimSpace(output))
	}
	return nil
}

func mosquittoFiles(sites []string, logins []Login, daemonHash string) (passwords, acl []byte) {
	acl = []byte("# Written by offpeak serve whenever its sites or meters change. Edits are lost.\n")
	for _, site := range slices.Sorted(slices.Values(sites)) {
		passwords = fmt.Appendf(passwords, "%s:%s\n", daemonID(site), daemonHash)
		acl = fmt.Appendf(acl, "\nuser %s\ntopic readwrite %s\n", daemonID(site), SiteTopic(site, "#"))
	}
	byName := func(a, b Login) int { return cmp.Or(cmp.Compare(a.Site, b.Site), cmp.Compare(a.Meter, b.Meter)) }
	for _, login := range slices.SortedFunc(slices.Values(logins), byName) {
		username := Username(login.Site, login.Meter)
		passwords = fmt.Appendf(passwords, "%s:%s\n", username, login.Hash)
		acl = fmt.Appendf(acl, "\nuser %s\n", username)
		publish, subscribe := Permissions(login.Site, login.Meter)
		for _, topic := range publish {
			acl = fmt.Appendf(acl, "topic write %s\n", topic)
		}
		for _, topic := range subscribe {
			acl = fmt.Appendf(acl, "topic read %s\n", topic)
		}
	}
	return passwords, acl
}

// replaceFile swaps a file in whole, readable by its group, so that a reload never sees half.
func replaceFile(dir, name string, content []byte) error {
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return err
	}
	file, err := os.CreateTemp(dir, "."+name)
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	_, err = file.Write(content)
	if err := errors.Join(err, file.Chmod(0o640), file.Sync(), file.Close()); err != nil {
		return err
	}
	return os.Rename(file.Name(), filepath.Join(dir, name))
}
