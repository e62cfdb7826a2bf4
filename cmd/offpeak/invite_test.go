package main

import (
	"bytes"
	"image/png"
	"os"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"offpeak/internal/cli"
)

func TestHouseholdsAreInvitedWhileTheDaemonIsStopped(t *testing.T) {
	t.Chdir(t.TempDir())
	config := `{data_dir: data, http: {listen: "0.0.0.0:8080"}, sites: [{id: elm, time_zone: UTC, price_max: 0.3}]}`
	if err := os.WriteFile(cli.LocalConfig, []byte(config), 0o600); err != nil {
		t.Fatal(err)
	}
	const url = " --url https://offpeak.example.org"
	for _, step := range []struct {
		cmd        *cobra.Command
		args, want string
	}{
		{meterAddCommand(), "h1 h2", "h2@elm"},
		{meterInviteCommand(), "h1", "set http.public_url"},
		{meterInviteCommand(), "h1 --url offpeak.example.org", "--url must be a scheme and a host"},
		{meterInviteCommand(), "h1 --days 0" + url, "--days must be"},
		{meterInviteCommand(), "h1 h3" + url, `no meter "h3"; nobody was invited`},
		{meterInviteCommand(), "h1 h2 --csv --qr codes" + url, "elm,h2,https://offpeak.example.org/join/elm.h2."},
		{meterRevokeCommand(), "--personal h1", "Revoked the personal login of h1@elm"},
		{meterRevokeCommand(), "h2", "Revoked h2@elm"},
		{meterInviteCommand(), "h2" + url, "h2@elm is revoked"},
	} {
		var output bytes.Buffer
		step.cmd.SetOut(&output)
		step.cmd.SetErr(&output)
		step.cmd.SetArgs(strings.Fields(step.args))
		if err := step.cmd.ExecuteContext(t.Context()); !strings.Contains(output.String(), step.want) {
			t.Errorf("%s %s: got %v and\n%s", step.cmd.Name(), step.args, err, &output)
		}
	}
	picture, err := os.ReadFile("codes/h2@elm.png")
	if err == nil {
		_, err = png.Decode(bytes.NewReader(picture))
	}
	if err != nil {
		t.Error(err)
	}
}
