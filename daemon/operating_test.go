//go:build linux

package daemon

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"offpeak/internal/safetext"
	"offpeak/meters"
	"offpeak/test/testenv"
)

func TestSecretsGoToAPrivateFileAndLabelsStayText(t *testing.T) {
	t.Parallel()
	in, path := install(t, nil, "method: base"), filepath.Join(t.TempDir(), "logins.csv")
	in.wantOutput("Wrote 1 login to", "meter", "add", "h1", "--label", "=Miller\x1b[2J", "--output", path)
	written, err := os.ReadFile(path)
	must(t, err)
	if info, _ := os.Stat(path); info.Mode().Perm() != 0o600 || !strings.HasSuffix(string(written), ",'=Miller [2J\n") {
		t.Errorf("the file has mode %s and holds %q", info.Mode(), written)
	}
	in.wantOutput("exists already", "meter", "add", "h2", "--output", path)
	in.wantOutput("has a login already", "meter", "add", "h2", "h1", "--output", path+".2")
	if _, err := os.Stat(path + ".2"); err == nil {
		t.Error("a refused enrolment left its file")
	}
	in.wantOutput(`has no meter "h2"`, "meter", "label", "h2", "Nobody")
	in.wantOutput("never,unknown,,'=Miller [2J\n", "meter", "list", "--silent", "--csv")

	in.serve()
	in.wantOutput("Labelled h1@elm", "meter", "label", "h1", "Elm Street 4")
	dialHome(t, in.endpoint, "elm", "h1").ask(meters.Rejected, `{"id": "\u001b[2J\u009b2J\u202e;=1+1"}`)
	in.wantOutput("Elm Street 4", "meter", "list", "--connected", "yes", "--state", "active")
	in.wantOutput("No meter matches", "meter", "list", "--silent")
	in.wantOutput("--connected: must be yes, no or unknown", "meter", "list", "--connected", "maybe")
	in.wantOutput(`"last_heard"`, "meter", "export", "h1")
	for _, command := range []string{"history rejected", "history rejected --csv", "history rejected --json", "meter export h1"} {
		output, err := in.offpeak(strings.Fields(command)...)
		must(t, err)
		if !strings.Contains(output, "1+1") || safetext.Lines(output) != output || strings.HasSuffix(command, "csv") && strings.Contains(output, ";=") {
			t.Errorf("%s printed %q", command, output)
		}
	}

	in.wantOutput(`"label": "Elm Street 4"`, "meter", "export", "h1")
	in.wantOutput("Erased", "meter", "erase", "h1", "--yes")
	in.wantOutput("Wrote and checked", "backup", path)
	if backup, err := os.ReadFile(path); err != nil || strings.Contains(string(backup), "Elm Street") || strings.Contains(string(backup), "Miller") {
		t.Errorf("the label is in a backup after erasure, or %v", err)
	}
}

func TestAScriptAndAWebhookLearnOfASecondBestPlan(t *testing.T) {
	t.Parallel()
	in, hook := install(t, nil, "method: base, spot: {path: missing.csv}"), testenv.StartWebhook(t)
	in.serve()
	in.wantOutput("no webhook is set", "alert", "test")
	config, err := os.ReadFile(in.config)
	must(t, err)
	writeFile(t, filepath.Join(filepath.Dir(in.config), "webhook.url"), hook.URL+"\n")
	writeFile(t, in.config, string(config)+"alerts: {webhook_file: webhook.url}\n")
	must(t, syscall.Kill(in.PID(), syscall.SIGHUP))
	testenv.Eventually(t, "the feed and the stand-in are told", func() bool { return len(hook.Taken()) == 2 })
	in.wantOutput("took the test message", "alert", "test")

	_, err = in.offpeak("plan")
	must(t, err)
	output, err := in.offpeak("plan", "--strict", "--json")
	if exit, ok := errors.AsType[*exec.ExitError](err); !ok || exit.ExitCode() != 3 || !strings.Contains(output, "is published, but is second best") {
		t.Errorf("plan --strict ended with %v:\n%s", err, output)
	}
	in.wantOutput("feed down", "status", "--csv")
	in.wantOutput("the spot feed cannot be read", "status")
}

func TestAStrictPlanFailsOnAFallbackAlone(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 12:00")
	failing := r.failingSolver()
	r.start()
	in := &installation{t: t, config: writeFile(t, filepath.Join(t.TempDir(), "offpeak.yaml"),
		"data_dir: "+r.setup.DataDir+"\nsites: [{id: elm, time_zone: Europe/Berlin, price_max: 0.3, peak_cost: 0.5}]\n")}
	if output, err := in.offpeak("plan", "--strict"); err != nil {
		t.Fatalf("a sound plan ended with %v:\n%s", err, output)
	}
	failing.Store(true)
	if output, err := in.offpeak("plan"); err != nil {
		t.Errorf("a fallback without --strict ended with %v:\n%s", err, output)
	}
	output, err := in.offpeak("plan", "--strict")
	if exit, ok := errors.AsType[*exec.ExitError](err); !ok || exit.ExitCode() != 3 || !strings.Contains(output, "second best: fallback: the solver failed") {
		t.Errorf("a fallback ended with %v:\n%s", err, output)
	}
}
