//go:build linux

package systemd_test

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"offpeak/test/testenv"
)

var units = []string{"offpeak.service", "offpeak-simulator.service", "offpeak-worker.service", "offpeak-home.service"}

// install copies the units and their settings to a folder that stands for
// /etc/offpeak, with each pair of texts replaced.
func install(t *testing.T, replacements ...string) string {
	t.Helper()
	folder := t.TempDir()
	local := strings.NewReplacer(append(replacements, "/usr/bin/offpeak", testenv.Binary(t), "/etc/offpeak", folder)...)
	for _, name := range append([]string{"simulator.env", "worker.env"}, units...) {
		write(t, filepath.Join(folder, name), local.Replace(read(t, name)))
	}
	return folder
}

func TestUnitsVerifyAndAreHardened(t *testing.T) {
	analyze, folder := testenv.Program(t, "systemd-analyze"), install(t)
	for _, unit := range units {
		path := filepath.Join(folder, unit)
		// An unknown key is only a warning, so any word about the unit fails.
		if output, err := exec.Command(analyze, "verify", path).CombinedOutput(); err != nil || strings.Contains(string(output), "offpeak") {
			t.Errorf("verify %s: %v\n%s", unit, err, output)
		}
		// Exposure is rated from 0 to 100; a unit without hardening has over 90.
		if output, err := exec.Command(analyze, "security", "--offline=true", "--threshold=20", path).CombinedOutput(); err != nil {
			t.Errorf("security %s: %v\n%s", unit, err, output)
		}
	}
}

// TestUnitsCommandsSpeakToSystemd runs each unit's own command lines, and listens as systemd would.
func TestUnitsCommandsSpeakToSystemd(t *testing.T) {
	broker := testenv.FreeAddress(t)
	folder := install(t, "127.0.0.1:1883", broker, "127.0.0.1:4222", testenv.FreeAddress(t))
	config := filepath.Join(folder, "offpeak.yaml")
	write(t, config, "data_dir: data\nmqtt: {listen: '"+broker+"'}\n"+
		"sites: [{id: elm, time_zone: Europe/Berlin, price_max: 0.3, peak_cost: 0.5, method: base}]\n")
	logins, err := exec.Command(testenv.Binary(t), "meter", "add", "h1", "--config", config).Output()
	if err != nil {
		t.Fatal(err)
	}
	write(t, filepath.Join(folder, "simulator.csv"), string(logins))
	write(t, filepath.Join(folder, "worker.password"), "a password for the test\n")
	write(t, filepath.Join(folder, "home.yaml"), "offpeak: {url: 'mqtt://"+broker+"', username: h2@elm}\nhome: {url: 'mqtt://"+testenv.FreeAddress(t)+"'}\n")

	var running []*service
	for _, unit := range units {
		s := start(t, filepath.Join(folder, unit))
		s.expect("READY=1")
		s.expect("WATCHDOG=1")
		if reloads := s.values("ExecReload"); reloads != nil {
			for _, line := range reloads {
				if output, err := s.command(line).CombinedOutput(); err != nil {
					t.Fatalf("%s: %v\n%s", line, err, output)
				}
			}
			s.expect("RELOADING=1")
			s.expect("READY=1")
			s.expect("WATCHDOG=1")
		}
		running = append(running, s)
	}
	for i := range running {
		s := running[len(running)-1-i]
		s.process.Stop()
		s.expect("STOPPING=1")
	}
}

type service struct {
	t        *testing.T
	unit     string
	process  *testenv.Process
	messages chan string
}

func start(t *testing.T, path string) *service {
	t.Helper()
	s := &service{t: t, unit: read(t, path), messages: make(chan string, 10000)}
	address := "@offpeak-test-" + strconv.Itoa(os.Getpid()) + filepath.Base(path)
	socket, err := net.ListenPacket("unixgram", address)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { socket.Close() })
	go func() {
		for message := make([]byte, 256); ; {
			n, _, err := socket.ReadFrom(message)
			if err != nil {
				return
			}
			s.messages <- string(message[:n])
		}
	}()
	cmd := s.command(s.values("ExecStart")[0])
	cmd.Env = append(cmd.Env, "NOTIFY_SOCKET="+address, "WATCHDOG_USEC=1000000")
	s.process = testenv.Start(t, cmd)
	return s
}

func (s *service) values(key string) (values []string) {
	for _, m := range regexp.MustCompile(`(?m)^`+key+`=(.*)$`).FindAllStringSubmatch(s.unit, -1) {
		values = append(values, m[1])
	}
	return values
}

// command leaves to a shell the quotes and variables, which it reads as systemd does here.
func (s *service) command(line string) *exec.Cmd {
	script := "exec " + line
	for _, file := range s.values("EnvironmentFile") {
		script = ". " + file + "; " + script
	}
	cmd := exec.Command("sh", "-c", script)
	cmd.Env = os.Environ()
	if s.process != nil {
		cmd.Env = append(cmd.Env, "MAINPID="+strconv.Itoa(s.process.PID()))
	}
	return cmd
}

func (s *service) expect(state string) {
	s.t.Helper()
	for deadline := time.After(time.Minute); ; {
		select {
		case message := <-s.messages:
			if strings.HasPrefix(message, state) {
				return
			}
		case <-deadline:
			s.t.Fatalf("%s never said %s", s.values("Description"), state)
		}
	}
}

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func write(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}
