package testenv

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"testing"
)

// Mosquitto is the installed Mosquitto on loopback, with the shipped configuration.
type Mosquitto struct {
	// URL is its address, which a restart keeps.
	URL string
	// LoginDir and Reload are the daemon's mqtt.mosquitto.dir and mqtt.mosquitto.reload.
	LoginDir string
	Reload   []string

	tb      testing.TB
	dir     string
	address string
	process *Process
}

// StartMosquitto starts a Mosquitto that ends with the test. An anonymous one has
// the shipped limits but no logins.
func StartMosquitto(tb testing.TB, anonymous bool) *Mosquitto {
	tb.Helper()
	Program(tb, "mosquitto")
	m := &Mosquitto{tb: tb, dir: tb.TempDir(), address: FreeAddress(tb)}
	m.URL, m.LoginDir = "mqtt://"+m.address, filepath.Join(m.dir, "offpeak")
	m.Reload = []string{"sh", "-c", `[ ! -s "$0" ] || kill -HUP "$(cat "$0")"`, filepath.Join(m.dir, "pid")}

	shipped, err := os.ReadFile(filepath.Join(Root(), "configs", "mosquitto", "mosquitto.conf"))
	must(tb, err)
	me, err := user.Current()
	must(tb, err)
	_, port, _ := net.SplitHostPort(m.address)
	changes := []string{"/etc/mosquitto/conf.d/offpeak.", m.LoginDir + "/", "/var/lib/mosquitto", m.dir,
		"listener 1883", "listener " + port, "log_dest syslog", "log_dest stderr", "connection_messages false", "connection_messages true"}
	if anonymous {
		changes = append(changes, "allow_anonymous false", "allow_anonymous true",
			"password_file", "#", "acl_file", "#", "use_username_as_clientid", "#")
	}
	config := strings.NewReplacer(changes...).Replace(string(shipped)) + fmt.Sprintf("user %s\n", me.Username)
	must(tb, os.WriteFile(filepath.Join(m.dir, "mosquitto.conf"), []byte(config), 0o600))
	must(tb, os.Mkdir(m.LoginDir, 0o700))
	must(tb, os.WriteFile(filepath.Join(m.LoginDir, "passwords"), nil, 0o600))
	must(tb, os.WriteFile(filepath.Join(m.LoginDir, "acl"), nil, 0o600))
	m.Start()
	return m
}

// Start starts it again after Kill.
func (m *Mosquitto) Start() {
	m.tb.Helper()
	m.process = Start(m.tb, exec.Command(Program(m.tb, "mosquitto"), "-c", filepath.Join(m.dir, "mosquitto.conf")))
	// It takes SIGHUP as a reload only once it is running.
	Eventually(m.tb, "Mosquitto runs", func() bool { return strings.Contains(m.process.Log(), " running") })
	must(m.tb, os.WriteFile(filepath.Join(m.dir, "pid"), fmt.Append(nil, m.process.PID()), 0o600))
}

// Log returns its output since it last started.
func (m *Mosquitto) Log() string { return m.process.Log() }

// PID returns its process id.
func (m *Mosquitto) PID() int { return m.process.PID() }

// Kill ends it with SIGKILL, so it loses what came since its last autosave, a minute apart.
func (m *Mosquitto) Kill() {
	must(m.tb, os.Remove(filepath.Join(m.dir, "pid")))
	m.process.Kill()
}
