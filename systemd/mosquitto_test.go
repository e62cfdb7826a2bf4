//go:build linux

package systemd_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

// The AppArmor profiles of Ubuntu and of Mosquitto itself both allow reading in conf.d.
func TestMosquittoGetsItsLoginsWhereAppArmorAllows(t *testing.T) {
	const allowed = "/etc/mosquitto/conf.d"
	written, copied := t.TempDir(), t.TempDir()
	write(t, filepath.Join(written, "passwords"), "password_file")
	write(t, filepath.Join(written, "acl"), "acl_file")

	_, script, _ := strings.Cut(read(t, "../configs/mosquitto/offpeak-mosquitto.service"), "ExecStart=")
	local := strings.NewReplacer("\\\n", "", allowed, copied, "-g mosquitto", "-g "+strconv.Itoa(os.Getgid()), "systemctl", "echo")
	cmd := exec.Command("sh", "-c", local.Replace(script))
	cmd.Dir = written
	if output, err := cmd.CombinedOutput(); err != nil || string(output) != "reload-or-restart mosquitto.service\n" {
		t.Fatalf("%v: %s", err, output)
	}

	config := read(t, "../configs/mosquitto/mosquitto.conf")
	for _, key := range []string{"password_file", "acl_file"} {
		name := regexp.MustCompile(`(?m)^` + key + ` ` + allowed + `/([\w.]+)$`).FindStringSubmatch(config)
		if name == nil {
			t.Fatalf("%s is not in %s", key, allowed)
		}
		if got := read(t, filepath.Join(copied, name[1])); got != key {
			t.Errorf("%s holds the %s", key, got)
		}
	}
}
