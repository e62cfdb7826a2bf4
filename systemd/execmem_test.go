//go:build linux

package systemd_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"offpeak/test/testenv"
)

const denyThenRun = "deny-executable-memory"

// TestMain also serves as a launcher, since the kernel's rule cannot be lifted from a process again.
func TestMain(m *testing.M) {
	if len(os.Args) > 2 && os.Args[1] == denyThenRun {
		if err := unix.Prctl(unix.PR_SET_MDWE, unix.PR_MDWE_REFUSE_EXEC_GAIN, 0, 0, 0); err != nil {
			panic(err)
		}
		panic(unix.Exec(os.Args[2], os.Args[2:], os.Environ()))
	}
	m.Run()
}

func TestDaemonAndWorkerWarnUnderMemoryDenyWriteExecute(t *testing.T) {
	if _, err := unix.PrctlRetInt(unix.PR_GET_MDWE, 0, 0, 0, 0); err != nil {
		t.Skip("PR_SET_MDWE needs Linux 6.3")
	}
	const warning = "executable memory is denied"
	binary, folder := testenv.Binary(t), t.TempDir()
	config, password := filepath.Join(folder, "offpeak.yaml"), filepath.Join(folder, "worker.password")
	write(t, config, "data_dir: data\nmqtt: {listen: '"+testenv.FreeAddress(t)+"'}\n"+
		"sites: [{id: elm, time_zone: Europe/Berlin, price_max: 0.3, method: base}]\n")
	write(t, password, "a password for the test\n")

	serve := []string{"serve", "--config", config}
	for _, args := range [][]string{serve, {"worker", "--url", "nats://" + testenv.FreeAddress(t), "--password-file", password}} {
		denied := testenv.Start(t, exec.Command(os.Args[0], append([]string{denyThenRun, binary}, args...)...))
		testenv.Eventually(t, args[0]+" warns", func() bool { return strings.Contains(denied.Log(), warning) })
		denied.Kill()
	}

	allowed := testenv.Start(t, exec.Command(binary, serve...))
	testenv.Eventually(t, "the daemon answers", func() bool { return exec.Command(binary, "status", "--config", config).Run() == nil })
	allowed.Kill()
	if strings.Contains(allowed.Log(), warning) {
		t.Errorf("it warned without cause:\n%s", allowed.Log())
	}
}
